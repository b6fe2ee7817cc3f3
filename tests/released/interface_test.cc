// What release 0.1 offered to C++ programs and to routing policies. If a name goes or changes its
// type, this file no longer compiles. Only ever add to it.
#include <gtest/gtest.h>

#include <algorithm>

#include "millrace/client/api/client.h"
#include "millrace/common/policy/routing.h"

namespace millrace {
namespace {

using std::optional;
using std::size_t;
using std::string;
using std::uint64_t;
using std::vector;
using Path = std::filesystem::path;

// The address of a member, which must have exactly the type `Wanted`.
template <class Wanted, class Found>
const void* member(const Found& found) {
  static_assert(std::is_same_v<Wanted, Found>, "a released member has changed its type");
  return &found;
}

// Designated initializers have to follow the order of declaration, so that order is promised too.
void expect_in_order(const vector<const void*>& members) {
  EXPECT_TRUE(std::ranges::is_sorted(members));
}

TEST(ReleasedMembers, OfClusterAddress) {
  const ClusterAddress it{};
  expect_in_order({member<Path>(it.folder), member<string>(it.coordinator),
                   member<string>(it.token), member<Path>(it.token_file), member<Path>(it.tls_ca)});
}

TEST(ReleasedMembers, OfPutOptions) {
  const PutOptions it{};
  expect_in_order({member<optional<Code>>(it.code), member<bool>(it.raw),
                   member<Seconds>(it.segment_duration), member<Progress>(it.on_progress),
                   member<std::function<void(const string&)>>(it.on_notice)});
}

TEST(ReleasedMembers, OfGetOptions) {
  const GetOptions it{};
  expect_in_order(
      {member<bool>(it.overwrite), member<Progress>(it.on_progress), member<string>(it.site)});
}

TEST(ReleasedMembers, OfShardInfo) {
  const ShardInfo it{};
  expect_in_order({member<size_t>(it.index), member<string>(it.server), member<bool>(it.healthy),
                   member<bool>(it.damaged)});
}

TEST(ReleasedMembers, OfCopyInfo) {
  const CopyInfo it{};
  expect_in_order({member<string>(it.site), member<string>(it.reservation), member<Code>(it.code),
                   member<uint64_t>(it.stored_bytes), member<vector<ShardInfo>>(it.shards)});
}

TEST(ReleasedMembers, OfSiteVisit) {
  const SiteVisit it{};
  expect_in_order(
      {member<string>(it.name), member<double>(it.delay), member<uint64_t>(it.farther_stripes)});
}

TEST(ReleasedMembers, OfVideoInfo) {
  const VideoInfo it{};
  expect_in_order({member<string>(it.name), member<bool>(it.raw), member<Code>(it.code),
                   member<uint64_t>(it.bytes), member<uint64_t>(it.stored_bytes),
                   member<uint64_t>(it.segments), member<Seconds>(it.duration),
                   member<std::chrono::system_clock::time_point>(it.created),
                   member<vector<ShardInfo>>(it.shards), member<vector<CopyInfo>>(it.copies)});
}

TEST(ReleasedMembers, OfRetrieved) {
  const Retrieved it{};
  expect_in_order(
      {member<VideoInfo>(it.video), member<Path>(it.path), member<optional<SiteVisit>>(it.site)});
}

TEST(ReleasedMembers, OfServerInfo) {
  const ServerInfo it{};
  expect_in_order({member<string>(it.name), member<string>(it.address), member<bool>(it.up),
                   member<string>(it.throttle), member<string>(it.scheduling),
                   member<Seconds>(it.workload), member<uint64_t>(it.queued_chunks),
                   member<uint64_t>(it.served_chunks), member<uint64_t>(it.served_bytes),
                   member<uint64_t>(it.shards), member<uint64_t>(it.stored_bytes),
                   member<uint64_t>(it.free_bytes), member<string>(it.zone),
                   member<bool>(it.draining), member<bool>(it.filling), member<bool>(it.edge),
                   member<string>(it.site), member<std::uint32_t>(it.pool)});
}

TEST(ReleasedMembers, OfSafetyInfo) {
  const SafetyInfo it{};
  expect_in_order({member<uint64_t>(it.degraded_videos), member<uint64_t>(it.unreadable_videos),
                   member<vector<string>>(it.unreadable),
                   member<optional<size_t>>(it.servers_to_spare),
                   member<optional<size_t>>(it.zones_to_spare), member<Seconds>(it.repair_after),
                   member<uint64_t>(it.shards_under_way), member<uint64_t>(it.rebuilt_shards),
                   member<uint64_t>(it.moved_shards), member<vector<string>>(it.obstacles),
                   member<uint64_t>(it.unknown_shards)});
}

TEST(ReleasedMembers, OfClusterInfo) {
  const ClusterInfo it{};
  expect_in_order({member<vector<ServerInfo>>(it.servers), member<uint64_t>(it.videos),
                   member<uint64_t>(it.video_bytes), member<uint64_t>(it.uploads),
                   member<string>(it.routing), member<string>(it.placement),
                   member<bool>(it.admission), member<SafetyInfo>(it.safety),
                   member<string>(it.leader), member<size_t>(it.coordinators)});
}

TEST(ReleasedMembers, OfScrubOptions) {
  const ScrubOptions it{};
  expect_in_order(
      {member<string>(it.video), member<string>(it.server), member<Progress>(it.on_progress)});
}

TEST(ReleasedMembers, OfScrubbed) {
  const Scrubbed it{};
  expect_in_order({member<uint64_t>(it.shards), member<uint64_t>(it.bytes),
                   member<uint64_t>(it.damaged), member<uint64_t>(it.unreached),
                   member<vector<string>>(it.unreached_servers),
                   member<vector<Scrubbed::Finding>>(it.findings)});
}

TEST(ReleasedMembers, OfScrubbedFinding) {
  const Scrubbed::Finding it{};
  expect_in_order({member<string>(it.video), member<size_t>(it.shard), member<string>(it.server),
                   member<string>(it.problem), member<bool>(it.repaired)});
}

TEST(ReleasedMembers, OfDrainOptions) {
  const DrainOptions it{};
  expect_in_order({member<bool>(it.wait), member<Progress>(it.on_progress)});
}

TEST(ReleasedMembers, OfDrained) {
  const Drained it{};
  expect_in_order({member<uint64_t>(it.shards), member<uint64_t>(it.shards_left)});
}

TEST(ReleasedMembers, OfRecoverOptions) {
  const RecoverOptions it{};
  expect_in_order({member<bool>(it.dry_run)});
}

TEST(ReleasedMembers, OfRecovered) {
  const Recovered it{};
  expect_in_order({member<uint64_t>(it.videos), member<uint64_t>(it.removed),
                   member<vector<string>>(it.names), member<vector<string>>(it.renamed),
                   member<vector<Recovered::Incomplete>>(it.incomplete),
                   member<vector<string>>(it.unreached_servers)});
}

TEST(ReleasedMembers, OfRecoveredIncomplete) {
  const Recovered::Incomplete it{};
  expect_in_order({member<string>(it.name), member<size_t>(it.shards), member<size_t>(it.needed)});
}

TEST(ReleasedMembers, OfPlayState) {
  const PlayState it{};
  expect_in_order({member<Seconds>(it.position), member<Seconds>(it.duration),
                   member<Seconds>(it.buffered), member<Seconds>(it.stall),
                   member<bool>(it.stalled)});
}

TEST(ReleasedMembers, OfPlayOptions) {
  const PlayOptions it{};
  expect_in_order(
      {member<Seconds>(it.startup_delay), member<Seconds>(it.buffer), member<double>(it.speed),
       member<string>(it.routing), member<bool>(it.hedging), member<Seconds>(it.cached_prefix),
       member<optional<double>>(it.last_hop_rate), member<optional<uint64_t>>(it.seed),
       member<std::function<void(optional<Seconds>)>>(it.on_prediction),
       member<std::function<void(const PlayState&)>>(it.on_state), member<string>(it.site)});
}

TEST(ReleasedMembers, OfPlayback) {
  const Playback it{};
  expect_in_order({member<size_t>(it.segments), member<Seconds>(it.duration),
                   member<Seconds>(it.first_segment), member<Seconds>(it.startup),
                   member<Seconds>(it.stall), member<optional<Seconds>>(it.predicted_stall),
                   member<vector<Playback::Stall>>(it.stalls), member<uint64_t>(it.chunks),
                   member<uint64_t>(it.hedged_chunks), member<uint64_t>(it.failed_chunks),
                   member<string>(it.edge), member<bool>(it.handed_over),
                   member<optional<SiteVisit>>(it.site)});
}

TEST(ReleasedMembers, OfPlaybackStall) {
  const Playback::Stall it{};
  expect_in_order({member<Seconds>(it.position), member<Seconds>(it.length)});
}

TEST(ReleasedMembers, OfHolder) {
  const policy::Holder it{};
  expect_in_order({member<Seconds>(it.workload), member<Seconds>(it.service),
                   member<double>(it.capacity), member<double>(it.planned_access),
                   member<int>(it.chunks), member<size_t>(it.reads)});
}

TEST(ReleasedMembers, OfRoutingPolicy) {
  const policy::RoutingPolicy it{};
  expect_in_order({member<std::string_view>(it.name), member<policy::Route*>(it.route),
                   member<bool>(it.once_a_viewing), member<bool>(it.pooled),
                   member<bool>(it.counts_reads)});
}

TEST(ReleasedMembers, OfError) {
  const Error it{};
  expect_in_order({member<ErrorCode>(it.code), member<string>(it.message)});
}

TEST(ReleasedMembers, OfCode) {
  const Code it{};
  expect_in_order({member<size_t>(it.data), member<size_t>(it.parity)});
}

template <class Wanted, class Found>
void gives(const Found& /*found*/) {
  static_assert(std::is_same_v<Wanted, Found>, "a released call has changed its result");
}

// It only has to compile.
[[maybe_unused]] void call_everything(Client& client, const string& name, const Path& path,
                                      Random& random) {
  gives<Result<Client>>(Client::connect(ClusterAddress()));
  gives<Result<Client>>(Client::connect(ClusterAddress(), std::stop_token()));
  gives<Result<VideoInfo>>(client.put(path, name));
  gives<Result<VideoInfo>>(client.put(path, name, PutOptions()));
  gives<Result<Retrieved>>(client.get(name, path));
  gives<Result<Retrieved>>(client.get(name, path, GetOptions()));
  gives<Result<Playback>>(client.play(name));
  gives<Result<Playback>>(client.play(name, PlayOptions()));
  gives<Result<VideoInfo>>(client.stat(name));
  gives<Result<vector<VideoInfo>>>(client.list());
  gives<Status>(client.remove(name));
  gives<Result<ClusterInfo>>(client.status());
  gives<Result<Scrubbed>>(client.scrub());
  gives<Result<Scrubbed>>(client.scrub(ScrubOptions()));
  gives<Result<Drained>>(client.drain(name));
  gives<Result<Drained>>(client.drain(name, DrainOptions()));
  gives<Status>(client.cancel_drain(name));
  gives<Status>(client.forget(name));
  gives<Result<Recovered>>(client.recover());
  gives<Result<Recovered>>(client.recover(RecoverOptions()));

  gives<size_t>(client.stat(name)->healthy_shards());
  gives<VideoInfo>(*client.stat(name));
  gives<Error>(client.status().error().within(name));
  gives<Error>(client.remove(name).error());
  gives<size_t>(Code().width());
  gives<bool>(Code().valid());
  gives<uint64_t>(Code().chunk_size(Code::max_width));
  gives<std::chrono::duration<double>>(forever);

  gives<size_t>(random.below(1));
  gives<uint64_t>(random.next());
  gives<double>(random.uniform());
  gives<double>(random.exponential());
  gives<vector<double>>(policy::access_probabilities(vector<double>(), 1));
  gives<Result<const policy::RoutingPolicy*>>(policy::find_routing(name));
  gives<std::span<const policy::RoutingPolicy>>(policy::routing_policies());
}

static_assert(std::is_same_v<Progress, std::function<void(std::string_view, double)>>);
static_assert(std::is_same_v<policy::Choice, vector<size_t>>);
static_assert(std::is_same_v<policy::Route, void(std::span<const policy::Holder>, size_t, Random&,
                                                 policy::Choice&)>);

// They also travel on the wire.
TEST(ReleasedErrorCodes, KeepTheirNumbers) {
  using enum ErrorCode;
  int number = 0;
  for (const ErrorCode code : {failed, invalid, not_found, already_exists, unavailable, overloaded,
                               corrupt, cancelled, denied}) {
    EXPECT_EQ(static_cast<int>(code), ++number);
  }
}

// A user's policy may call any of them.
TEST(ReleasedRoutingFunctions, ChooseAsManyChunksAsAreNeeded) {
  const vector<policy::Holder> holders(3, {.service = Seconds(1)});
  Random random(1);
  for (policy::Route* route :
       {policy::water_filling, policy::batch_sampling, policy::fewest_requests,
        policy::balanced_random, policy::proportional_access, policy::planned_access,
        policy::data_shards_first}) {
    policy::Choice choice;
    route(holders, 2, random, choice);
    EXPECT_EQ(choice.size(), 2);
  }
}

}  // namespace
}  // namespace millrace
