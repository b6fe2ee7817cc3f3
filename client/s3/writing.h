// The two ways in which bytes reach an object or a part: from the request, or from another object.
#pragma once

#include "millrace/client/s3/call.h"

namespace millrace::s3 {

using Write = std::function<Task<Outcome<proto::ObjectSummary>>(Content content)>;

// Answers with the ETag and the checksum.
Answer write_body(const Call& call, proto::Object details, Write write);

struct CopySource {
  ObjectName name;
  OpenObject object;
  http::ByteRange range;
};

// What x-amz-copy-source names, if the key may read it and the request's conditions hold.
Task<Outcome<CopySource>> open_copy_source(const Call& call);

// Answers with a document called `result`. It may outlast the operation's task, so `write` owns
// what it uses.
Answer write_copy(const Call& call, CopySource source, proto::Object details, Write write,
                  std::string result);

}  // namespace millrace::s3
