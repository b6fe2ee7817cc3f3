#include "millrace/chunkserver/read_service.h"

#include <cmath>

#include "millrace/chunkserver/store_format.h"
#include "millrace/common/base/log.h"
#include "millrace/common/base/stripes.h"
#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t max_requests = 500'000;
constexpr std::size_t batch_bytes = 2 * mib;  // Read in one trip to a worker thread.
constexpr std::size_t batch_chunks = 64;
constexpr std::size_t send_budget = 4 * mib;  // A connection with more unsent waits for the disk.
constexpr Seconds worth_a_forecast{0.05};

Result<ChunkId> chunk_asked_for(const proto::ReadChunkRequest& request) {
  if (request.size() > max_chunk_bytes || request.shard().index() >= Code::max_width ||
      request.stripe() >= first_extent_slot || std::isnan(request.due_in_s()) ||
      !std::isfinite(request.wanted_for_s())) {
    return Error{ErrorCode::invalid, "there can be no such chunk"};
  }
  return ChunkId{records::shard_of(request.shard()), request.stripe()};
}

}  // namespace

ReadService::ReadService(net::Loop& loop, const Store& store, net::WorkerPool& disk,
                         rpc::Server& server, const policy::Throttle& throttle,
                         const policy::SchedulingPolicy& scheduling)
    : loop_(loop), store_(store), disk_(disk), full_speed_(throttle), queue_(throttle, scheduling) {
  server.handle_queued(proto::read_chunk, std::bind_front(&ReadService::enqueue, this));
  server.handle(proto::set_slowdown, [this](const auto& request, auto& /*exchange*/) {
    return set_slowdown(request.factor());
  });
  server.handle(proto::recheck_chunk,
                [this](const auto& request, auto& /*exchange*/) { return recheck(request); });
  loop.spawn(keep_schedule());
}

void ReadService::enqueue(const proto::ReadChunkRequest& request, const rpc::Caller& caller) {
  const auto chunk = chunk_asked_for(request);
  if (!chunk) return caller.fail(chunk.error());
  if (requests_.size() >= max_requests) {
    return caller.fail({ErrorCode::overloaded, "its queue is full"});
  }
  const Seconds now = catch_up();
  const Seconds next_finish = queue_.next_finish();
  const std::uint64_t id = ++last_id_;
  if (requests_.empty()) news_.notify();
  requests_.emplace(id, Request{caller, *chunk, request.size(), request.background()});
  auto& reader = readers_[caller.connection()];
  if (!reader) reader = std::make_shared<Reader>();
  reader->id_of_call[caller.call()] = id;
  last_ticket_ = std::max(last_ticket_, request.ticket());

  policy::ChunkRequest queued{.id = id, .bytes = request.size(), .draw = request.draw()};
  queued.background = request.background();
  queued.read = request.read();
  queued.wanted = now - Seconds(request.wanted_for_s());
  if (request.has_due_in_s()) queued.deadline = now + Seconds(request.due_in_s());
  if (request.has_stream_draw()) queued.stream_draw = request.stream_draw();
  const Seconds forecast = queue_.push(queued, now);
  if (forecast - now > worth_a_forecast) caller.forecast(forecast - now);
  if (queue_.scheduling().overtakes || queued.background) promises_.emplace(forecast, id);
  if (forecast == now) {
    catch_up();
  } else if (queue_.next_finish() < next_finish) {
    schedule_changed_.notify();
  }
}

Task<Result<proto::Empty>> ReadService::recheck(const proto::ReadChunkRequest& request) {
  const auto chunk = chunk_asked_for(request);
  if (!chunk) co_return chunk.error();
  const auto read = co_await disk_.run([&] { return store_.read(*chunk, request.size()); });
  if (read) co_return proto::Empty();
  report_damage(*chunk, read.error());
  co_return read.error();
}

Task<> ReadService::wait_for_background_turn(std::uint64_t bytes) {
  if (!spends_ || queue_.throttle().unlimited()) co_return;
  const Seconds now = catch_up();
  const std::uint64_t id = ++last_id_;
  spending_.insert(id);
  queue_.push({.id = id, .bytes = bytes, .draw = id, .background = true}, now);
  schedule_changed_.notify();
  while (spending_.contains(id)) co_await spent_.wait();
}

void ReadService::cancel(rpc::ConnectionId connection, std::uint64_t call) {
  const auto reader = readers_.find(connection);
  if (reader == readers_.end()) return;
  const auto id = reader->second->id_of_call.extract(call);
  if (!id) return;
  requests_.erase(id.mapped());
  has_cancelled_ = true;  // They come in crowds, so the queue is searched once for all of them.
  schedule_changed_.notify();
}

void ReadService::forget(rpc::ConnectionId connection) {
  const auto reader = readers_.extract(connection);
  if (!reader) return;
  for (const auto& [call, id] : reader.mapped()->id_of_call) requests_.erase(id);
  has_cancelled_ = true;
  schedule_changed_.notify();
}

Result<proto::Empty> ReadService::set_slowdown(double factor) {
  if (std::isnan(factor) || factor < 1e-3 || factor > 1e6) {
    return Error{ErrorCode::invalid, "a slowdown is a factor from 0.001 to a million"};
  }
  if (full_speed_.unlimited() && factor != 1) {
    return Error{ErrorCode::failed, "it has no throttle to slow down; start it with a rate"};
  }
  catch_up();
  queue_.set_throttle(full_speed_.slowed(factor));
  promises_ = {};  // What is late from here on is late through our fault, and worth hedging.
  news_.notify();
  return proto::Empty();
}

Task<> ReadService::keep_schedule() {
  while (true) {
    renew_forecasts(catch_up());
    co_await schedule_changed_.wait(
        std::min(queue_.next_finish(), promises_.empty() ? forever : promises_.top().first));
  }
}

// Brings the queue up to the present, which it returns.
Seconds ReadService::catch_up() {
  if (std::exchange(has_cancelled_, false)) {
    queue_.cancel_if(
        [&](std::uint64_t id) { return !requests_.contains(id) && !spending_.contains(id); });
  }
  const Seconds now = steady_now();
  for (Seconds finish; (finish = queue_.next_finish()) <= now;) {
    const std::uint64_t id = queue_.pop();
    if (spending_.erase(id) > 0) spent_.notify();
    const auto found = requests_.find(id);
    if (found == requests_.end()) continue;
    found->second.served = finish;
    hand_over(found);
  }
  if (queue_.size() == 0 && !promises_.empty()) promises_ = {};
  return now;
}

// Sends the chunk now if it is in memory, which saves waking a thread and being woken by it.
void ReadService::hand_over(Requests::iterator served) {
  const Request& request = served->second;
  const auto found = readers_.find(request.caller.connection());
  if (found != readers_.end()) {  // Not so if it used one number for two calls, and has gone.
    Reader& reader = *found->second;
    const auto chunk = request.caller.channel().unsent_bytes() > send_budget
                           ? std::nullopt
                           : store_.read_for_send_if_cached(request.chunk, request.size);
    if (!chunk) {
      reader.served.push_back(served->first);
      if (!std::exchange(reader.sending, true)) {
        loop_.spawn(send_served(found->second, request.caller));
      }
      return;
    }
    reader.id_of_call.erase(request.caller.call());
    answer(request, *chunk);
  }
  requests_.erase(served);
}

void ReadService::answer(const Request& request, const SendBuffer& chunk) {
  request.caller.reply_with(chunk);
  ++served_chunks_;
  served_bytes_ += chunk.size();
  if (request.background) background_bytes_ += chunk.size();
  lateness_ += steady_now() - request.served;
}

void ReadService::report_damage(ChunkId chunk, const Error& error) {
  if (error.code != ErrorCode::corrupt) return;
  log::error("upload {}, shard {}, stripe {}: {}", hex(chunk.shard.upload),
             chunk.shard.index.number(), chunk.stripe, error.message);
  news_.notify();
}

// Being overtaken is no sign of a failing server, so the caller hears of it before it hedges.
void ReadService::renew_forecasts(Seconds now) {
  while (!promises_.empty() && promises_.top().first <= now) {
    const auto found = requests_.find(promises_.top().second);
    promises_.pop();
    if (found == requests_.end() || found->second.served != forever) continue;
    const Seconds wait = std::max(queue_.workload(now), worth_a_forecast);
    found->second.caller.forecast(wait);
    promises_.emplace(now + wait, found->first);
  }
}

std::vector<ReadService::Request> ReadService::take_batch(Reader& reader) {
  std::vector<Request> batch;
  for (std::size_t bytes = 0;
       !reader.served.empty() && bytes < batch_bytes && batch.size() < batch_chunks;
       reader.served.pop_front()) {
    auto request = requests_.extract(reader.served.front());
    if (!request) continue;
    reader.id_of_call.erase(request.mapped().caller.call());
    bytes += request.mapped().size;
    batch.push_back(std::move(request.mapped()));
  }
  return batch;
}

Task<> ReadService::send_served(std::shared_ptr<Reader> reader, rpc::Caller connection) {
  rpc::Channel& channel = connection.channel();
  while (!reader->served.empty()) {
    while (!channel.closed() && channel.unsent_bytes() > send_budget)
      co_await channel.progress().wait();
    const std::vector<Request> batch = take_batch(*reader);
    if (batch.empty() || channel.closed()) continue;

    const auto began = disk_reads_.insert(steady_now());
    const std::vector<Result<SendBuffer>> chunks = co_await disk_.run([&] {
      std::vector<Result<SendBuffer>> read;
      read.reserve(batch.size());
      for (const Request& request : batch)
        read.push_back(store_.read_for_send(request.chunk, request.size));
      return read;
    });
    disk_reads_.erase(began);
    for (std::size_t i = 0; i < batch.size(); ++i) {
      if (chunks[i]) {
        answer(batch[i], *chunks[i]);
      } else {
        batch[i].caller.fail(chunks[i].error());
        report_damage(batch[i].chunk, chunks[i].error());
      }
    }
  }
  reader->sending = false;
}

void ReadService::report(proto::HeartbeatRequest& heartbeat) {
  const Seconds now = catch_up();
  // A disk that hangs looks like a queue that grows, and the router steers away from it.
  const Seconds disk_delay = disk_reads_.empty() ? Seconds(0) : steady_now() - *disk_reads_.begin();
  proto::ServerState& state = *heartbeat.mutable_state();
  *state.mutable_load()->mutable_throttle() = records::record_of(queue_.throttle());
  state.mutable_load()->set_scheduling(std::string(queue_.scheduling().name));
  state.mutable_load()->set_workload_s((queue_.workload(now) + disk_delay).count());
  state.mutable_load()->set_reads(queue_.reads());
  state.set_queued_chunks(requests_.size());
  state.set_served_chunks(served_chunks_);
  state.set_served_bytes(served_bytes_);
  state.set_background_bytes(background_bytes_);
  state.set_lateness_s(lateness_.count());
  heartbeat.set_last_ticket(std::exchange(last_ticket_, 0));
}

}  // namespace millrace::chunkserver
