#include "millrace/chunkserver/read_service.h"

#include <cmath>

#include "millrace/common/base/log.h"
#include "millrace/common/base/stripes.h"
#include "millrace/common/records/records.h"

namespace millrace::chunkserver {
namespace {

constexpr std::size_t max_requests = 500'000;
constexpr std::uint64_t past_any_stripe = std::uint64_t{1} << 63;
constexpr Seconds worth_a_forecast{0.05};
constexpr Seconds longer_than_a_burst{0.1};
constexpr Seconds repair_goes_on_for{10};

Result<ChunkId> chunk_asked_for(const proto::ReadChunkRequest& request) {
  if (request.size() > max_chunk_bytes || request.shard().index() >= Code::max_width ||
      request.stripe() >= past_any_stripe || std::isnan(request.due_in_s()) ||
      !std::isfinite(request.wanted_for_s()) || std::isnan(request.share())) {
    return Error{ErrorCode::invalid, "there can be no such chunk"};
  }
  return ChunkId{records::shard_of(request.shard()), request.stripe()};
}

}  // namespace

ReadService::ReadService(net::Loop& loop, const Store& store, net::WorkerPool& disk,
                         rpc::Server& server, const policy::Throttle& throttle,
                         const policy::SchedulingPolicy& scheduling)
    : store_(store),
      disk_(disk),
      full_speed_(throttle),
      queue_(throttle, scheduling),
      sender_(loop, store, disk, scheduling) {
  sender_.on_begun = [this](const ReadRequest& request) {
    id_of_call_.erase({request.caller.connection(), request.caller.call()});
  };
  sender_.on_failure = std::bind_front(&ReadService::report_damage, this);
  server.handle_queued(proto::read_chunk, std::bind_front(&ReadService::read_chunk, this));
  server.handle_queued(proto::probe, std::bind_front(&ReadService::probe, this));
  server.handle(proto::calibrate, [this](const auto& request, auto& call) {
    return calibrate(request.begin(), call.caller);
  });
  server.handle(proto::set_slowdown, [this](const auto& request, auto& /*call*/) {
    return set_slowdown(request.factor());
  });
  server.handle(proto::recheck_chunk,
                [this](const auto& request, auto& /*call*/) { return recheck(request); });
  loop.spawn(keep_schedule());
}

void ReadService::read_chunk(const proto::ReadChunkRequest& request, const rpc::Caller& caller) {
  const auto chunk = chunk_asked_for(request);
  if (!chunk) return caller.fail(chunk.error());
  const Seconds now = steady_now();
  policy::ChunkRequest queued{.bytes = request.size(),
                              .draw = request.draw(),
                              .background = request.background(),
                              .read = request.read(),
                              .wanted = now - Seconds(request.wanted_for_s()),
                              .share = std::clamp(request.share(), 0.0, 1.0)};
  if (request.has_due_in_s()) queued.deadline = now + Seconds(request.due_in_s());
  if (request.has_stream_draw()) queued.stream_draw = request.stream_draw();
  if (queued.share > 0) repair_seen_at_ = now;
  last_ticket_ = std::max(last_ticket_, request.ticket());
  usual_chunk_bytes_ = sender_.totals().chunks == 0
                           ? request.size() + 1
                           : (15 * usual_chunk_bytes_ + request.size()) / 16 + 1;
  enqueue({caller, *chunk, queued});
}

void ReadService::probe(const proto::ProbeRequest& request, const rpc::Caller& caller) {
  if (request.size() > max_chunk_bytes) {
    return caller.fail({ErrorCode::invalid, "a probe is at most as large as a chunk"});
  }
  sender_.link().estimator().note_probe(steady_now());
  enqueue({caller, std::nullopt, {.bytes = request.size(), .draw = last_id_, .background = true}});
}

void ReadService::enqueue(ReadRequest request) {
  const rpc::Caller caller = request.caller;
  if (id_of_call_.size() >= max_requests) {
    return caller.fail({ErrorCode::overloaded, "its queue is full"});
  }
  if (!busy()) news_.notify();
  const CallKey call{caller.connection(), caller.call()};
  if (!id_of_call_.try_emplace(call, ++last_id_).second) {
    return caller.fail({ErrorCode::invalid, "another call on this connection has that number"});
  }
  request.queued.id = last_id_;
  const policy::ChunkRequest queued = request.queued;
  sender_.open(caller);

  const Seconds now = catch_up();
  sender_.poll(now);
  const Seconds next_finish = queue_.next_finish();
  const Seconds released = queue_.push(queued, now);
  const Seconds sent = now + sender_.workload(throttled_backlog_, now);
  const Seconds own_time = sender_.speed(now).work(queued.bytes);
  const Seconds forecast = std::max(released, sent + own_time);
  if (forecast - now > worth_a_forecast) caller.forecast(forecast - now);

  throttled_.emplace(queued.id, std::move(request));
  if (!queued.background) {
    throttled_backlog_ = {throttled_backlog_.chunks + 1, throttled_backlog_.bytes + queued.bytes};
  }
  if (released == now) catch_up();
  bool wake = queue_.next_finish() < next_finish;
  const bool may_be_overtaken = queue_.scheduling().overtakes || queued.background ||
                                now < repair_seen_at_ + repair_goes_on_for;
  if (may_be_overtaken && id_of_call_.contains(call)) {
    wake = wake || forecasts_.empty() || forecast < forecasts_.top().at;
    forecasts_.push({forecast, call});
  }
  if (wake) schedule_changed_.notify();
}

Task<Result<proto::Empty>> ReadService::recheck(const proto::ReadChunkRequest& request) {
  const auto chunk = chunk_asked_for(request);
  if (!chunk) co_return chunk.error();
  const auto read = co_await disk_.run([&] { return store_.read(*chunk); });
  if (read) co_return proto::Empty();
  report_damage(*chunk, read.error());
  co_return read.error();
}

Task<> ReadService::wait_for_background_turn(std::uint64_t bytes, double share) {
  if (!throttles_background_ || queue_.throttle().unlimited()) co_return;
  const Seconds now = catch_up();
  const std::uint64_t id = ++last_id_;
  share = share > 0 ? std::min(share, 1.0) : 0;
  if (share > 0) repair_seen_at_ = now;
  background_turns_.insert(id);
  queue_.push({.id = id, .bytes = bytes, .draw = id, .background = true, .share = share}, now);
  schedule_changed_.notify();
  while (background_turns_.contains(id)) co_await turn_ended_.wait();
}

void ReadService::cancel(rpc::ConnectionId connection, std::uint64_t call) {
  if (const auto entry = id_of_call_.extract({connection, call})) drop(entry.mapped());
}

void ReadService::forget(rpc::ConnectionId connection) {
  auto entry = id_of_call_.lower_bound({connection, 0});
  while (entry != id_of_call_.end() && entry->first.first == connection) {
    drop(entry->second);
    entry = id_of_call_.erase(entry);
  }
  sender_.close(connection);
}

void ReadService::drop(std::uint64_t id) {
  if (!leave_throttle(id)) return sender_.cancel(id);
  has_cancelled_ = true;  // They come in crowds, so the queue is searched once for all of them.
  schedule_changed_.notify();
}

std::optional<ReadRequest> ReadService::leave_throttle(std::uint64_t id) {
  auto entry = throttled_.extract(id);
  if (!entry) return std::nullopt;
  if (const policy::ChunkRequest& queued = entry.mapped().queued; !queued.background) {
    throttled_backlog_ = {throttled_backlog_.chunks - 1, throttled_backlog_.bytes - queued.bytes};
  }
  return std::move(entry.mapped());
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
  forecasts_ = {};  // What is late from here on is late through our fault, and worth hedging.
  news_.notify();
  return proto::Empty();
}

Task<> ReadService::keep_schedule() {
  while (true) {
    renew_forecasts(catch_up());
    const Seconds next_renewal = forecasts_.empty() ? forever : forecasts_.top().at;
    co_await schedule_changed_.wait(std::min(queue_.next_finish(), next_renewal));
  }
}

// Brings the throttle's queue up to the present, which it returns.
Seconds ReadService::catch_up() {
  if (std::exchange(has_cancelled_, false)) {
    queue_.cancel_if([&](std::uint64_t id) {
      return !throttled_.contains(id) && !background_turns_.contains(id);
    });
  }
  const Seconds now = steady_now();
  for (Seconds finish; (finish = queue_.next_finish()) <= now;) {
    if (!queue_.throttle().unlimited()) measure_throttle(finish);
    const std::uint64_t id = queue_.pop();
    if (background_turns_.erase(id) > 0) turn_ended_.notify();
    if (auto request = leave_throttle(id)) {
      request->released = finish;
      sender_.push(std::move(*request));
    } else {
      throttle_busy_since_ = forever;  // That service sent nothing.
    }
  }
  if (queue_.size() == 0) throttle_busy_since_ = forever;
  if (id_of_call_.empty() && !forecasts_.empty()) forecasts_ = {};
  return now;
}

// Being overtaken is no sign of a failing server, so the caller hears of it before it hedges. A
// slow reader does not: another holder may well reach it sooner.
void ReadService::renew_forecasts(Seconds now) {
  while (!forecasts_.empty() && forecasts_.top().at <= now) {
    const CallKey call = forecasts_.top().call;
    forecasts_.pop();
    const auto id = id_of_call_.find(call);
    if (id == id_of_call_.end() || sender_.is_slow(call.first)) continue;
    const auto throttled = throttled_.find(id->second);
    const ReadRequest& request =
        throttled != throttled_.end() ? throttled->second : sender_.waiting(id->second);
    const Seconds wait = std::max(workload(now), worth_a_forecast);
    request.caller.forecast(wait + sender_.speed(now).work(request.queued.bytes));
    forecasts_.push({now + wait, call});
  }
}

void ReadService::report_damage(ChunkId chunk, const Error& error) {
  if (error.code != ErrorCode::corrupt) return;
  log::error("upload {}, shard {}, stripe {}: {}", hex(chunk.shard.upload),
             chunk.shard.index.number(), chunk.stripe, error.message);
  news_.notify();
}

Seconds ReadService::workload(Seconds now) const {
  return std::max(queue_.workload(now), sender_.workload(throttled_backlog_, now));
}

// Where the link keeps up with the throttle, it never shows its own rate. What the server delivers
// is then what gets through while the throttle is busy. Call it before popping a service.
void ReadService::measure_throttle(Seconds finish) {
  const bool all_streams_busy = std::cmp_greater_equal(queue_.size(), queue_.throttle().streams);
  if (!all_streams_busy || sender_.size() > 0) throttle_busy_since_ = forever;
  const auto [bytes, time] = queue_.next_service();
  if (finish >= throttle_busy_since_ + longer_than_a_burst)
    through_throttle_.observe(bytes, time, finish);
  throttle_busy_since_ = std::min(throttle_busy_since_, finish);
}

std::optional<double> ReadService::measured_rate() const {
  const auto link = sender_.link().estimator().rate();
  if (!link) return through_throttle_.rate();
  if (queue_.throttle().unlimited()) return link;
  const Seconds throttled = queue_.throttle().work(usual_chunk_bytes_);
  return std::min(*link, static_cast<double>(usual_chunk_bytes_) / throttled.count());
}

proto::CalibrateReply ReadService::calibrate(bool begin, const rpc::Caller& caller) {
  const Seconds now = catch_up();
  const Mark present{sender_.totals().bytes + sender_.totals().filler_bytes, now};
  policy::RateEstimator& link = sender_.link().estimator();
  if (begin) {
    sender_.open(caller);
    sender_.link().calibrate_by(number_of(caller.connection()));
    calibrating_from_ = present;
  } else if (const auto from = std::exchange(calibrating_from_, std::nullopt)) {
    // A link that never fell behind is at least as fast as what it was given.
    if (link.measured_at() < from->at) {
      link = {};
      (queue_.throttle().unlimited() ? link : through_throttle_)
          .replace(present.bytes - from->bytes, present.at - from->at, present.at);
    }
    news_.notify();
  }
  proto::CalibrateReply reply;
  if (const auto rate = measured_rate()) reply.set_measured_bytes_per_s(*rate);
  return reply;
}

void ReadService::report(proto::HeartbeatRequest& heartbeat) {
  const Seconds now = catch_up();
  sender_.poll(now);
  proto::ServerState& state = *heartbeat.mutable_state();
  proto::ServerLoad& load = *state.mutable_load();
  *load.mutable_throttle() = records::record_of(queue_.throttle());
  load.set_scheduling(std::string(queue_.scheduling().name));
  load.set_workload_s(workload(now).count());
  load.set_reads(std::max(queue_.reads(), sender_.reads()));

  policy::Throttle measured = sender_.speed(now);
  if (measured.work(usual_chunk_bytes_) <= queue_.throttle().work(usual_chunk_bytes_))
    measured = {};
  load.set_measured_per_byte_s(static_cast<float>(measured.per_byte.count()));
  load.set_measured_per_chunk_s(static_cast<float>(measured.shift.count()));
  const bool throttle_decides = measured.unlimited() && !queue_.throttle().unlimited();
  load.set_wants_probe(!throttle_decides && sender_.link().estimator().wants_probe(now));
  state.clear_measured_bytes_per_s();
  if (const auto rate = measured_rate()) state.set_measured_bytes_per_s(*rate);
  state.set_disk_read_s(sender_.disk_read_time(now).count());

  const ChunkSender::Totals& totals = sender_.totals();
  state.set_queued_chunks(throttled_.size() + sender_.size());
  state.set_served_chunks(totals.chunks);
  state.set_served_bytes(totals.bytes);
  state.set_background_bytes(totals.background_bytes);
  state.set_lateness_s(totals.lateness.count());
  heartbeat.set_last_ticket(std::exchange(last_ticket_, 0));
}

}  // namespace millrace::chunkserver
