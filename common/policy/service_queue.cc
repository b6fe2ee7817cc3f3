#include "millrace/common/policy/service_queue.h"

#include <algorithm>

namespace millrace::policy {

ServiceQueue::ServiceQueue(const Throttle& throttle, const SchedulingPolicy& scheduling)
    : throttle_(throttle), ranker_(scheduling), streams_(throttle.streams) {
  check(throttle.streams > 0, "a server has a stream");
}

Seconds ServiceQueue::push(const ChunkRequest& request, Seconds now) {
  Stream& stream = stream_for(request);
  const Waiting waiting = join(request);
  const Seconds service = waiting.service;
  if (stream.finish == forever) {
    if (!request.background) ranker_.begin_service(waiting.rank);
    begin(stream, waiting, now);
    find_soonest();
    return stream.drained = stream.finish;
  }
  if (request.background) {
    const auto place =
        std::ranges::upper_bound(stream.background, waiting.rank, std::greater(), &Waiting::rank);
    stream.background.insert(place, waiting);
    return stream.drained + service * static_cast<double>(stream.background.size());
  }
  stream.waiting.push_back(waiting);
  std::push_heap(stream.waiting.begin(), stream.waiting.end());
  return stream.drained += service;
}

std::uint64_t ServiceQueue::pop() {
  Stream& stream = streams_[soonest_];
  check(stream.finish != forever, "a service is under way");
  const std::uint64_t served = stream.serving;
  leave(stream.serving_read);
  begin_next(stream);
  find_soonest();
  return served;
}

// A background request is part of no read, so it costs no viewer its turn.
ServiceQueue::Waiting ServiceQueue::join(const ChunkRequest& request) {
  ++size_;
  return {.rank = request.background ? request.share
                                     : ranker_.join(request, throttle_.work(request.bytes)),
          .arrival = arrivals_++,
          .id = request.id,
          .read = request.background ? 0 : request.read,
          .bytes = request.bytes,
          .draw = request.draw,
          .service = throttle_.service(request.bytes, request.draw)};
}

void ServiceQueue::leave(std::uint64_t read) {
  --size_;
  ranker_.leave(read);
}

void ServiceQueue::begin(Stream& stream, const Waiting& request, Seconds start) {
  stream.serving = request.id;
  stream.serving_read = request.read;
  stream.serving_bytes = request.bytes;
  stream.serving_time = request.service;
  stream.finish = start + request.service;
}

void ServiceQueue::begin_next(Stream& stream) {
  if (!stream.background.empty() &&
      (stream.waiting.empty() || stream.credit.covers(stream.background.front().service.count()))) {
    return begin_background(stream);
  }
  if (stream.waiting.empty()) {
    stream.finish = forever;
    return;
  }
  std::pop_heap(stream.waiting.begin(), stream.waiting.end());
  const Waiting& next = stream.waiting.back();
  if (!stream.background.empty()) {
    stream.credit.earn(next.service.count(), stream.background.front().rank);
  }
  ranker_.begin_service(next.rank);
  begin(stream, next, stream.finish);
  stream.waiting.pop_back();
}

void ServiceQueue::begin_background(Stream& stream) {
  const Waiting& next = stream.background.front();
  stream.credit.spend(next.service.count());
  begin(stream, next, stream.finish);
  stream.drained = stream.waiting.empty() ? stream.finish : stream.drained + next.service;
  stream.background.pop_front();
}

void ServiceQueue::cancel_if(const std::function<bool(std::uint64_t)>& unwanted) {
  const auto doomed = [&](const Waiting& each) {
    if (!unwanted(each.id)) return false;
    leave(each.read);
    return true;
  };
  for (Stream& stream : streams_) {
    std::erase_if(stream.background, doomed);
    if (std::erase_if(stream.waiting, doomed) == 0) continue;
    std::make_heap(stream.waiting.begin(), stream.waiting.end());
    recount(stream);
  }
}

void ServiceQueue::set_throttle(const Throttle& throttle) {
  check(throttle.streams == throttle_.streams, "the number of streams stays");
  throttle_ = throttle;
  for (Stream& stream : streams_) {
    for (Waiting& each : stream.background) each.service = throttle.service(each.bytes, each.draw);
    if (stream.waiting.empty()) continue;
    for (Waiting& each : stream.waiting) each.service = throttle.service(each.bytes, each.draw);
    recount(stream);
  }
}

Seconds ServiceQueue::workload(Seconds now) const {
  Seconds total{};
  for (const Stream& stream : streams_) total += std::max(stream.drained - now, Seconds(0));
  return total / static_cast<double>(streams_.size());
}

ServiceQueue::Stream& ServiceQueue::stream_for(const ChunkRequest& request) {
  if (request.stream_draw) return streams_[Random(*request.stream_draw).below(streams_.size())];
  return *std::ranges::min_element(streams_, {}, &Stream::drained);
}

void ServiceQueue::recount(Stream& stream) {
  stream.drained = stream.finish;
  for (const Waiting& each : stream.waiting) stream.drained += each.service;
}

void ServiceQueue::find_soonest() {
  soonest_ = std::ranges::min_element(streams_, {}, &Stream::finish) - streams_.begin();
}

}  // namespace millrace::policy
