// Changes a video's code, be it on an operator's request or to widen a put made in an outage.
//
// The catalog records the wanted code. A recode adds a replacement copy to the video, repair builds
// its shards from the first copy, and one commit then switches to it and removes the old one. Each
// step is in the catalog, so a restart goes on where it was, and the video is whole throughout.
#pragma once

#include "millrace/coordinator/servers/context.h"

namespace millrace::coordinator {

class Recoder {
 public:
  // Fails for a video whose copies at sites depend on its code.
  using CheckUnreserved = std::function<Status(const std::string& name)>;

  Recoder(CoordinatorContext context, CheckUnreserved check_unreserved)
      : context_(context), check_unreserved_(std::move(check_unreserved)) {}

  // Refuses a code that the cluster cannot hold now. Asking for the present code ends a recode.
  Task<Status> request(UploadId video, Code code);

  // Adds the replacement, with no shard built, if the servers allow a better code.
  Task<Status> begin(UploadId video);

  // Switches to the replacement, if all its shards are sound and their servers up.
  Task<Status> finish(UploadId video);

  // Removes the replacement, unless the first copy is unreadable.
  Task<Status> abandon(UploadId video);

  // The replacement's shards that are not built, or whose servers are down.
  [[nodiscard]] std::vector<ShardIndex> shards_left(const proto::Copy& replacement) const;

 private:
  // With its servers, but without an upload id.
  Task<Result<proto::Copy>> place(UploadId video, Code code);
  [[nodiscard]] Status check_readable(const proto::Video& video) const;
  Status remove_replacement(proto::Video& video) const;

  CoordinatorContext context_;
  CheckUnreserved check_unreserved_;
};

}  // namespace millrace::coordinator
