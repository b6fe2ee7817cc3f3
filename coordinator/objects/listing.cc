#include "millrace/coordinator/objects/listing.h"

#include "millrace/common/records/objects.h"

namespace millrace::coordinator {

proto::ListObjectsReply list_objects(const std::map<std::string, proto::Video>& videos,
                                     const proto::ListObjectsRequest& request) {
  proto::ListObjectsReply reply;
  const std::string root = records::object_name(request.bucket(), "");
  const std::string prefix = root + request.prefix();
  const std::string& delimiter = request.delimiter();
  std::uint32_t room = std::min(request.limit(), records::max_listed);
  std::string last;
  auto next = videos.lower_bound(records::first_listed(prefix, root + request.after()));
  while (next != videos.end() && next->first.starts_with(prefix)) {
    const auto& [name, video] = *next++;
    if (!video.raw()) continue;
    const std::size_t cut =
        delimiter.empty() ? std::string::npos : name.find(delimiter, prefix.size());
    const bool rolled_up = cut != std::string::npos;
    const std::string entry = rolled_up ? name.substr(0, cut + delimiter.size()) : name;
    if (rolled_up) next = videos.lower_bound(entry + '\xff');  // No UTF-8 text has that byte.
    const std::string key = entry.substr(root.size());
    if (key <= request.after()) continue;  // An earlier page had this common prefix.
    if (room-- == 0) {
      reply.set_next_after(last);
      break;
    }
    if (rolled_up) {
      reply.add_common_prefixes(key);
    } else {
      *reply.add_objects() = records::summary_of(video);
    }
    last = key;
  }
  return reply;
}

proto::ListMultipartsReply list_multiparts(const std::map<std::string, proto::Multipart>& all,
                                           const proto::ListMultipartsRequest& request) {
  std::vector<const proto::Multipart*> found;
  for (const auto& [id, each] : all) {
    const bool is_later = each.key() > request.after_key() ||
                          (each.key() == request.after_key() && !request.after_id().empty() &&
                           id > request.after_id());
    if (is_later && each.bucket() == request.bucket() && each.key().starts_with(request.prefix())) {
      found.push_back(&each);
    }
  }
  std::ranges::stable_sort(found, {}, &proto::Multipart::key);
  proto::ListMultipartsReply reply;
  const std::size_t room = std::min(request.limit(), records::max_listed);
  reply.set_more(found.size() > room);
  found.resize(std::min(found.size(), room));
  for (const proto::Multipart* each : found) (*reply.add_multiparts() = *each).clear_object();
  return reply;
}

}  // namespace millrace::coordinator
