// Answering a request whose work may outlast the client's time-out, as S3 does: after a few seconds
// the status is 200, spaces keep the connection alive, and the document or an error follows.
#pragma once

#include "millrace/client/s3/call.h"
#include "millrace/client/s3/xml.h"

namespace millrace::s3 {

// `work` owns all that it uses. It is cancelled if the client hangs up.
Answer answer_patiently(net::Loop& loop, std::string request_id, Task<Outcome<Xml>> work,
                        Seconds longest_silence = Seconds(5));

}  // namespace millrace::s3
