// S3's buckets, their listings, and their multipart uploads.
//
// A part is a raw file under a hidden name, so it is as durable as any. It is removed once its
// upload has ended: by completion, by an abort, with its bucket, or after a week of silence.
#pragma once

#include "millrace/common/rpc/server.h"
#include "millrace/coordinator/catalog/catalog.h"

namespace millrace::coordinator {

// It must outlive the loop's tasks.
class Buckets {
 public:
  Buckets(net::Loop& loop, Catalog& catalog, rpc::Server& server);

 private:
  void handle_buckets(rpc::Server& server);
  void handle_multiparts(rpc::Server& server);
  [[nodiscard]] Result<proto::FindMultipartReply> find(
      const proto::FindMultipartRequest& request) const;
  [[nodiscard]] bool is_abandoned(const proto::Multipart& multipart) const;
  Task<Status> end_abandoned_uploads();
  Task<Status> remove_orphaned_parts();
  Task<> keep_collecting();

  Catalog& catalog_;
};

}  // namespace millrace::coordinator
