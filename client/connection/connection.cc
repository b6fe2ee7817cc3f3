#include "millrace/client/connection/connection.h"

#include "millrace/common/base/text.h"

namespace millrace::connection {

Result<std::vector<proto::Video>> Connection::list_videos(const std::string& prefix) {
  std::vector<proto::Video> videos;
  proto::ListVideosRequest request;
  for (request.set_prefix(prefix);; request.set_after(videos.back().name())) {
    const auto page = ask(proto::list_videos, request);
    if (!page) return page.error();
    videos.insert(videos.end(), page->videos().begin(), page->videos().end());
    if (!page->more() || page->videos().empty()) return videos;
  }
}

Error Connection::with_advice(Error error) {
  if (error.code != ErrorCode::unavailable) return error;
  if (!target.folder.empty()) {
    error.message += "; start what is down with: millrace cluster up --dir " +
                     shell_word(target.folder.native());
  } else if (cluster().coordinator().suspect()) {
    error.message += "; check the address, and that the coordinator is running";
  }
  return error;
}

}  // namespace millrace::connection
