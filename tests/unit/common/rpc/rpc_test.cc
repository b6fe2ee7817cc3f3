// Both ends on one loop, with real sockets between them.
#include "millrace/common/net/task_group.h"
#include "millrace/common/rpc/methods.h"
#include "millrace/common/rpc/peer.h"
#include "millrace/common/rpc/server.h"
#include "millrace/tests/support/results.h"

namespace millrace::rpc {
namespace {

using test::failure;
using test::must;
using ::testing::HasSubstr;

constexpr Method<proto::UploadRequest, proto::UploadRequest> echo{9001, "echo", Role::read};
constexpr Method<proto::Empty, proto::Empty> hold{9002, "hold", Role::read};

Task<Status> until(std::function<bool()> holds) {
  while (!holds()) co_await net::sleep_for(Seconds(0.001));
  co_return Status();
}

class Rpc : public ::testing::Test {
 protected:
  Rpc() {
    server.handle(echo, [](auto& request, CallContext& exchange) -> Result<proto::UploadRequest> {
      if (request.upload() == 13) return Error{ErrorCode::not_found, "unlucky"};
      exchange.reply_payload = {exchange.payload};
      return request;
    });
    server.handle_queued(hold, [&](auto&, Caller caller) { held.push_back(std::move(caller)); });
    server.on_cancel = [&](ConnectionId, std::uint64_t call) { cancelled.push_back(call); };
    server.on_close = [&](ConnectionId) { ++closed; };
  }
  ~Rpc() override { loop.abandon_tasks(); }

  void start() { server.start(std::move(listener)); }
  void run_until(std::function<bool()> holds) { must(loop.finish(until(std::move(holds)))); }

  // Sends raw bytes on a connection of their own, and returns when the server has hung up.
  Task<Status> be_thrown_out(std::string bytes) {
    net::Socket socket(loop);
    must(co_await socket.connect(address));
    const std::array<std::string_view, 1> pieces{bytes};
    must(co_await socket.write(pieces));
    EXPECT_FALSE(co_await socket.read_some(bytes));
    co_return Status();
  }

  net::Loop loop;
  net::Listener listener = must(net::Listener::open(loop, {}));
  net::Address address = listener.address();
  Server server{loop};
  Peer peer{loop, address, "the peer"};
  CompletionQueue completions;
  std::vector<Caller> held;
  std::vector<std::uint64_t> cancelled;
  int closed = 0;
};

TEST_F(Rpc, RepliesFromFilesAndFromMemoryKeepTheirOrderThroughAFullSocket) {
  start();
  std::vector<std::unique_ptr<Call>> calls;
  while (calls.size() < 12) calls.push_back(peer.start(hold, {}, completions, calls.size()));
  run_until([&] { return held.size() == calls.size(); });
  const auto payload_of = [](std::size_t i) {
    return std::string(i % 3 == 0 ? 10 : 3 * mib + i, static_cast<char>('a' + i));
  };
  for (std::size_t i = 0; i < held.size(); ++i) {
    const Bytes bytes = Bytes::from("<" + payload_of(i) + ">");
    const SendBuffer whole =
        i % 2 == 0 ? SendBuffer::move_to_memfd({bytes}).value() : SendBuffer(bytes);
    held[i].reply_with(whole.slice(1, whole.size() - 2));
  }
  run_until([&] { return calls.back()->done(); });
  for (std::size_t i = 0; i < calls.size(); ++i) {
    EXPECT_TRUE(calls[i]->payload().view() == payload_of(i)) << i;
  }
}

TEST_F(Rpc, AReaderThatStandsStillDoesNotKeepAFileOpen) {
  start();
  const auto deaf = std::make_shared<Channel>(loop, net::Socket(loop));
  must(loop.finish(deaf->connect(address)));
  proto::Envelope request;
  request.set_method(hold.number);
  deaf->send(request);
  run_until([&] { return held.size() == 1; });

  const std::string payload(60 * mib, 'x');  // More than the sockets hold.
  auto buffer = SendBuffer::move_to_memfd({Bytes::from(payload)});
  const auto descriptor = fmt::format("/proc/self/fd/{}", buffer.value().file()->descriptor());
  held[0].reply_with(*std::exchange(buffer, std::nullopt));
  run_until([&] { return !std::filesystem::is_symlink(descriptor); });
  EXPECT_GT(held[0].channel().unsent_bytes(), 0);
  EXPECT_TRUE(must(loop.finish(deaf->receive())).payload.view() == payload);
}

TEST_F(Rpc, PayloadsOfEverySizeComeBackWhole) {
  start();
  for (const std::size_t size : {0UL, 1UL, 4097UL, 16 * kib, 5 * mib + 1}) {
    std::string bytes(size, 0);
    for (std::size_t i = 0; i < size; ++i) bytes[i] = static_cast<char>(i * 7 / 5);
    const Bytes sent = Bytes::from(bytes);
    Bytes back;
    must(loop.finish(
        peer.call(echo, {},
                  {.payload = {sent.slice(0, size / 3), sent.slice(size / 3, size - size / 3)},
                   .reply_payload = &back})));
    EXPECT_TRUE(back.view() == bytes) << size;
  }
}

TEST_F(Rpc, AnErrorKeepsItsCodeAndItsMessage) {
  start();
  proto::UploadRequest request;
  request.set_upload(13);
  const auto reply = loop.finish(peer.call(echo, request));
  EXPECT_EQ(failure(reply), "unlucky");
  EXPECT_EQ(reply.error().code, ErrorCode::not_found);
  EXPECT_THAT(failure(loop.finish(peer.call(proto::status, {}))), HasSubstr("has no method"));
}

TEST_F(Rpc, AMissingMethodIsToldFromOtherFailures) {
  start();
  const auto reply = loop.finish(peer.call(proto::status, {}));
  EXPECT_TRUE(is_no_such_method(reply.error()));
  const Error of_release_0_1_0{
      ErrorCode::failed,
      "the service at that address has no method 202; it is of another kind, or an older version"};
  EXPECT_TRUE(is_no_such_method(of_release_0_1_0));
  const Error other{ErrorCode::failed, "its disk is full"};
  EXPECT_FALSE(is_no_such_method(other));
}

TEST_F(Rpc, ThousandsOfCallsShareAConnectionAndAreAnsweredInAnyOrder) {
  start();
  std::vector<std::unique_ptr<Call>> calls;
  for (std::uint64_t tag = 0; tag < 2000; ++tag)
    calls.push_back(peer.start(hold, {}, completions, tag));
  run_until([&] { return held.size() == calls.size(); });
  EXPECT_EQ(held.front().connection(), held.back().connection());
  for (std::size_t i = held.size(); i-- > 0;) held[i].reply(std::to_string(i));
  run_until([&] { return calls[0]->done(); });
  for (std::size_t i = 0; i < calls.size(); ++i) ASSERT_EQ(calls[i]->body(), std::to_string(i));
}

TEST_F(Rpc, DroppingACallCancelsIt) {
  start();
  peer.start(hold, {}, completions, 0).reset();
  run_until([&] { return !cancelled.empty(); });
  EXPECT_EQ(cancelled[0], held.at(0).call());
}

TEST_F(Rpc, ALostConnectionFailsItsCallsAndTheNextCallReconnects) {
  start();
  const auto call = peer.start(hold, {}, completions, 0);
  run_until([&] { return !held.empty(); });
  held[0].channel().close();
  run_until([&] { return call->done(); });
  EXPECT_THAT(failure(call->outcome()), HasSubstr("cannot reach the peer at 127.0.0.1"));
  EXPECT_TRUE(loop.finish(peer.call(echo, {})));
  EXPECT_FALSE(peer.suspect());
}

TEST_F(Rpc, APeerThatAnswersNoPingIsSilentUntilItDoes) {
  const auto call = peer.start(hold, {}, completions, 7);  // The kernel accepts, and nobody reads.
  run_until([&] { return !completions.tags.empty(); });
  EXPECT_TRUE(peer.silent());
  EXPECT_FALSE(call->done());
  start();
  run_until([&] { return !peer.silent(); });
  held.at(0).forecast(Seconds(1000));
  run_until([&] { return call->forecast() > call->started() + Seconds(999); });
}

TEST_F(Rpc, ASenderOnASlowLinkHearsFromTheServerBeforeItsFrameIsWhole) {
  start();
  net::Socket socket(loop);
  const auto trickle = [&]() -> Task<> {
    std::string bytes;
    append_frame_head({}, mib, bytes);
    for (std::array<std::string_view, 1> next{bytes}; co_await socket.write(next); next = {"x"}) {
      co_await net::sleep_for(Seconds(0.05));
    }
  };
  must(loop.finish(socket.connect(address)));
  loop.spawn(trickle());
  std::string heard(prefix_size, 0);
  must(loop.finish(socket.read_some(heard)));
  EXPECT_TRUE(parse_prefix(heard));
}

TEST_F(Rpc, StrangersAndOversizedFramesAreThrownOutAndOthersServed) {
  using namespace std::string_literals;
  start();
  must(loop.finish(be_thrown_out("GET / HTTP/1.1\r\n\r\n")));
  must(loop.finish(be_thrown_out("MLR\x02\0\0\0\0\0\0\0\0"s)));
  must(loop.finish(be_thrown_out("MLR\x01\0\0\0\0\xff\xff\xff\xff"s)));
  must(loop.finish(be_thrown_out("MLR\x01\0\0\0\x02\0\0\0\0\xff\xff"s)));
  EXPECT_EQ(closed, 4);
  EXPECT_TRUE(loop.finish(peer.call(echo, {})));
}

TEST_F(Rpc, ARequestToStopUnwindsTheTask) {
  start();
  std::stop_source source;
  server.handle_queued(hold, [&](auto&, const Caller&) { source.request_stop(); });
  EXPECT_EQ(loop.finish(peer.call(hold, {}), source.get_token()).error().code,
            ErrorCode::cancelled);
  run_until([&] { return !cancelled.empty(); });
}

TEST_F(Rpc, TurnsAreTakenInOrderAndACancelledTaskGivesUpItsPlace) {
  net::AsyncMutex turns;
  std::vector<int> order;
  const auto pass = [&](int who) -> Task<> {
    const auto lock = co_await turns.lock();
    order.push_back(who);
    co_await net::sleep_for(who == 1 ? forever : Seconds(0));
  };
  net::TaskGroup stuck(loop);
  stuck.spawn(pass(1));
  for (const int who : {2, 3, 4}) loop.spawn(pass(who));
  run_until([&] { return !order.empty(); });
  stuck.cancel();
  run_until([&] { return order.size() == 4; });
  EXPECT_THAT(order, ::testing::ElementsAre(1, 2, 3, 4));
}

TEST(Address, IsAHostAndAPort) {
  EXPECT_EQ(must(net::parse_address("[::1]:80")), (net::Address{"::1", 80}));
  EXPECT_EQ(net::format_address({"::1", 80}), "[::1]:80");
  EXPECT_EQ(must(net::parse_addresses("a:1, b:2")).size(), 2);
  for (const char* text :
       {"", "host", ":80", "a:", "a:65536", "a:-1", "http://a:1", "::1:80", "[1%]:480"}) {
    EXPECT_FALSE(net::parse_address(text)) << text;
  }
}

}  // namespace
}  // namespace millrace::rpc
