#include "millrace/client/s3/patience.h"

#include "millrace/common/base/log.h"

namespace millrace::s3 {
namespace {

class PendingDocument : public http::Stream {
 public:
  PendingDocument(net::Loop& loop, std::string request_id, Task<Outcome<Xml>> work, Seconds silence)
      : request_id_(std::move(request_id)), silence_(silence), working_(loop) {
    working_.spawn(keep_outcome(std::move(work), state_));
  }

  // Null if the work is not done in time.
  Task<const Outcome<Xml>*> wait() {
    const Seconds until = steady_now() + silence_;
    while (!state_->outcome && steady_now() < until) co_await state_->done.wait(until);
    co_return state_->outcome ? &*state_->outcome : nullptr;
  }

  [[nodiscard]] std::uint64_t size() const override { return unknown_size; }

  Task<Result<SendBuffers>> next() override {
    if (ended_) co_return SendBuffers();
    if (!std::exchange(declared_, true)) co_return as_buffers(std::string(xml_declaration));
    const Outcome<Xml>* outcome = co_await wait();
    if (outcome == nullptr) co_return as_buffers(" ");
    ended_ = true;
    if (*outcome) co_return as_buffers((*outcome)->document());
    log::warning("S3 request {} failed late: {}", request_id_, outcome->error().message);
    co_return as_buffers(error_document(outcome->error(), request_id_).document());
  }

 private:
  struct State {
    std::optional<Outcome<Xml>> outcome;
    net::AsyncCondition done;
  };

  static SendBuffers as_buffers(std::string text) { return {Bytes::from(std::move(text))}; }

  static Task<> keep_outcome(Task<Outcome<Xml>> work, std::shared_ptr<State> state) {
    state->outcome.emplace(co_await std::move(work));
    state->done.notify();
  }

  std::string request_id_;
  Seconds silence_;
  std::shared_ptr<State> state_ = std::make_shared<State>();
  net::TaskGroup working_;
  bool declared_ = false;
  bool ended_ = false;
};

}  // namespace

Answer answer_patiently(net::Loop& loop, std::string request_id, Task<Outcome<Xml>> work,
                        Seconds longest_silence) {
  auto pending = std::make_unique<PendingDocument>(loop, std::move(request_id), std::move(work),
                                                   longest_silence);
  if (const Outcome<Xml>* outcome = co_await pending->wait()) {
    if (!*outcome) co_return outcome->error();
    co_return (*outcome)->response();
  }
  http::Response response = http::content("application/xml", "");
  response.stream = std::move(pending);
  co_return response;
}

}  // namespace millrace::s3
