#include "millrace/tests/fleet/fleet.h"

#include "millrace/common/records/records.h"
#include "millrace/tests/support/results.h"

namespace millrace::bench {
namespace {

constexpr std::uint32_t parity = 6;
constexpr int shards_a_page = 10'000;

}  // namespace

Fleet::Fleet(net::Loop& loop, std::size_t servers, std::size_t videos)
    : loop_(loop), videos_(videos) {
  for (std::size_t number = 1; number <= servers; ++number) {
    Member& member = members_.emplace_back(loop);
    net::Listener listener = test::must(net::Listener::open(loop, {}));
    member.heartbeat.mutable_state()->set_free_bytes(16 * 1024 * gib);
    proto::ServerLoad& load = *member.heartbeat.mutable_state()->mutable_load();
    load.mutable_server()->set_id(number);
    load.mutable_server()->set_name(fmt::format("origin-{}", number));
    load.mutable_server()->set_address(net::format_address(listener.address()));
    load.mutable_throttle()->set_per_byte_s(1 / 125e6);
    load.set_scheduling("fcfs");
    known_.report(load, steady_now(), 0);
    member.server.handle(proto::list_shards, [this, &member](const auto& request, auto&) {
      return list(member, records::shard_of(request.after()));
    });
    member.server.handle(proto::latest_order, [number](auto&, auto&) {
      proto::CommandHeader header;
      header.set_server(number);
      return header;
    });
    member.server.start(std::move(listener));
  }
  for (std::size_t number = 0; number < videos; ++number) {
    const proto::Video record = video(number);
    for (std::uint8_t index = 0; const proto::Shard& shard : record.copies(0).shards()) {
      members_[shard.server() - 1].shards.push_back(
          {records::upload_of(record), ShardIndex(index++)});
    }
  }
  for (Member& member : members_) std::ranges::sort(member.shards);
}

proto::Video Fleet::video(std::size_t number) const {
  Random random(derive_seed(1, number));
  proto::Video video;
  video.set_name(fmt::format("video-{}", number));
  video.set_segments(150);
  video.set_size(video.segments() * needed * chunk_bytes);
  video.set_duration_s(600);
  proto::Copy& copy = *video.add_copies();
  copy.set_upload(random.next());
  copy.set_data_chunks(needed);
  copy.set_parity_chunks(parity);
  copy.set_shard_bytes(video.size() / needed);
  while (copy.shards_size() < static_cast<int>(needed + parity)) {
    const std::uint64_t server = 1 + random.below(members_.size());
    if (std::ranges::count(copy.shards(), server, &proto::Shard::server) > 0) continue;
    copy.add_shards()->set_server(server);
  }
  return video;
}

Task<Status> Fleet::fill(coordinator::Metadata& metadata) const {
  coordinator::Changes changes;
  for (std::size_t number = 0; number < videos_ + members_.size(); ++number) {
    if (number < videos_) {
      const proto::Video record = video(number);
      changes.put.push_back({"video/" + record.name(), record.SerializeAsString()});
    } else {
      const proto::Server& record = members_[number - videos_].heartbeat.state().load().server();
      changes.put.push_back({"server/" + hex(record.id()), record.SerializeAsString()});
    }
    if (changes.put.size() < coordinator::Changes::most) continue;
    if (Status saved = co_await metadata.commit(std::exchange(changes, {})); !saved)
      co_return saved;
  }
  co_return co_await metadata.commit(changes);
}

void Fleet::report_to(const net::Address& coordinator) {
  for (std::uint64_t seed = 0; Member & member : members_) {
    member.cluster.emplace(loop_, std::vector{coordinator}, access::Credentials());
    loop_.spawn(keep_beating(member, Random(++seed)));
  }
}

proto::RouteRequest Fleet::request_for(std::size_t number, std::size_t stripes) const {
  proto::RouteRequest request;
  request.set_routing("water-filling");
  request.set_needed(needed);
  const proto::Video record = video(number);
  for (const proto::Shard& shard : record.copies(0).shards()) {
    auto& holder = *request.add_holders();
    holder.set_shard(request.holders_size() - 1);
    holder.set_server(shard.server());
    holder.set_fingerprint(known_.fingerprint(ServerId{shard.server()}));
  }
  for (std::size_t i = 0; i < stripes; ++i) {
    auto& stripe = *request.add_stripes();
    stripe.set_chunk_bytes(chunk_bytes);
    stripe.set_draw(derive_seed(number, i));
  }
  return request;
}

proto::ListShardsReply Fleet::list(const Member& member, ShardId after) {
  proto::ListShardsReply reply;
  auto next = std::ranges::upper_bound(member.shards, after);
  for (; next != member.shards.end() && reply.shards_size() < shards_a_page; ++next) {
    *reply.add_shards()->mutable_shard() = records::record_of(*next);
  }
  reply.set_more(next != member.shards.end());
  inventory_checks_ += reply.more() ? 0 : 1;
  return reply;
}

Task<> Fleet::keep_beating(Member& member, Random random) {
  for (Seconds pause(0.2 * random.uniform());;) {
    co_await net::sleep_for(pause);
    member.heartbeat.mutable_state()->mutable_load()->set_workload_s(0.01 * random.exponential());
    const auto reply =
        co_await member.cluster->ask(proto::heartbeat, member.heartbeat, {.timeout = Seconds(5)});
    // Real servers are not in step, as these would be after they had all waited for one moment.
    pause = Seconds(reply ? reply->busy_interval_s() : 0.2) * (0.5 + random.uniform());
    heartbeats_ += reply ? 1 : 0;
  }
}

}  // namespace millrace::bench
