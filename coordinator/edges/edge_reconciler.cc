#include "millrace/coordinator/edges/edge_reconciler.h"

#include <numeric>

#include "millrace/common/base/log.h"
#include "millrace/common/records/records.h"

namespace millrace::coordinator {
namespace {

constexpr Seconds between_listings{60};
constexpr Seconds retry_delay{1};

}  // namespace

EdgeReconciler::EdgeReconciler(const Context& context, std::size_t edge)
    : context_(context), edge_(edge), server_(context.tier_state.edges[edge]) {
  context.loop.spawn(reconcile());
}

void EdgeReconciler::list_disk_soon() {
  listing_due_ = -forever;
  wake();
}

void EdgeReconciler::check_server() {
  const proto::ServerState* state = in_service();
  if (open() && (state == nullptr || records::edge_size_of(*state) != intended().size)) close();
}

// Sends one command at a time. Deletions come first, since they free space for copies.
Task<> EdgeReconciler::reconcile() {
  while (true) {
    check_server();
    Status done;
    if (in_service() == nullptr) {
      co_await work_.wait(steady_now() + retry_delay);
    } else if (!open() || steady_now() >= listing_due_) {
      done = co_await list_disk();
    } else if (std::vector<UploadId> uploads = unwanted(); !uploads.empty()) {
      done = co_await delete_uploads(std::move(uploads));
    } else if (intended().arriving > 0) {
      done = co_await fetch(
          std::ranges::find(intended().copies, false, &policy::Holdings::Copy::ready)->video);
    } else {
      co_await work_.wait(listing_due_);
    }
    if (done) continue;
    log::warning("cannot update the copies on {}: {}", context_.commands.name_of(server_),
                 done.error().message);
    listing_due_ = -forever;  // A part of the command may have taken effect.
    co_await net::sleep_for(retry_delay);
  }
}

Task<Status> EdgeReconciler::list_disk() {
  listing_due_ = steady_now() + between_listings;
  const auto listed = co_await context_.commands.list(server_);
  if (!listed) co_return listed.error();
  on_disk_.clear();
  std::map<UploadId, std::size_t> sound;
  for (const auto& held : *listed) {
    const ShardId shard = records::shard_of(held.shard());
    OnDisk& entry = on_disk_[shard.upload];
    entry.shards.push_back(shard);
    const proto::Video* video = context_.catalog.find(shard.upload);
    if (video == nullptr || records::upload_of(*video) != shard.upload) continue;
    const std::size_t needed = video->copies(0).data_chunks();
    if (!held.damaged() && shard.index < needed) entry.whole = ++sound[shard.upload] == needed;
  }
  record_disk_contents();
  co_return Status();
}

// When an edge opens, the whole copies on its disk are adopted. Later listings only drop copies
// that turn out to be missing or damaged.
void EdgeReconciler::record_disk_contents() {
  EdgeState& tier_state = context_.tier_state;
  policy::Holdings& holdings = tier_state.holdings();
  if (open()) {
    for (const policy::Holdings::Copy& copy : std::vector(intended().copies)) {
      const auto found = on_disk_.find(tier_state.videos()[copy.video].upload);
      if (copy.ready && (found == on_disk_.end() || !found->second.whole)) abandon_copy(copy.video);
    }
  } else if (const proto::ServerState* state = in_service()) {
    holdings.open(edge_, records::edge_size_of(*state));
    for (const auto& [upload, entry] : on_disk_) {
      if (!entry.whole) continue;
      const std::size_t video = tier_state.number_video(*context_.catalog.find(upload));
      if (!holdings.has_room(edge_, video)) continue;
      holdings.begin_copy(edge_, video);
      holdings.finish_copy(edge_, video);
    }
  }
}

std::vector<UploadId> EdgeReconciler::unwanted() const {
  std::vector<UploadId> uploads;
  for (const auto& [upload, entry] : on_disk_) {
    const auto video = context_.tier_state.find(upload);
    const auto& videos = context_.tier_state.holdings().videos();
    if (!entry.whole || !video || !std::ranges::binary_search(videos[*video].holders, edge_)) {
      uploads.push_back(upload);
    }
  }
  return uploads;
}

Task<Status> EdgeReconciler::delete_uploads(std::vector<UploadId> uploads) {
  std::vector<ShardId> shards;
  for (const UploadId upload : uploads) {
    std::ranges::copy(on_disk_.at(upload).shards, std::back_inserter(shards));
  }
  Status deleted = co_await context_.commands.drop(server_, std::move(shards));
  if (!deleted) co_return deleted;
  for (const UploadId upload : uploads) {
    proto::EdgeCounts& counts = context_.tier_state.counts;
    if (on_disk_.extract(upload).mapped().whole && context_.tier_state.find(upload)) {
      counts.set_evictions(counts.evictions() + 1);
    }
  }
  context_.progress.notify();
  co_return deleted;
}

Task<Status> EdgeReconciler::fetch(std::size_t video) {
  EdgeState& tier_state = context_.tier_state;
  const UploadId upload = tier_state.videos()[video].upload;
  const std::uint64_t bytes = tier_state.holdings().videos()[video].bytes;
  const proto::Video* record = context_.catalog.find(upload);
  Status copied = record ? Status() : Error{ErrorCode::not_found, "the video has been removed"};
  if (copied && !has_on_disk(upload)) {  // An evicted copy may not have been deleted yet.
    std::vector<std::uint32_t> indices(record->copies(0).data_chunks());
    std::iota(indices.begin(), indices.end(), 0);
    copied = co_await context_.commands.copy(server_, upload, record->copies(0), indices);
    if (copied) {
      for (const std::uint32_t index : indices) {
        on_disk_[upload].shards.push_back({upload, ShardIndex(index)});
      }
      on_disk_[upload].whole = true;
      tier_state.counts.set_copies(tier_state.counts.copies() + 1);
      tier_state.counts.set_copied_bytes(tier_state.counts.copied_bytes() + bytes);
    } else {
      tier_state.counts.set_failed_copies(tier_state.counts.failed_copies() + 1);
    }
  }
  if (const policy::Holdings::Copy* copy = intended(upload); copy != nullptr && !copy->ready) {
    copied ? tier_state.holdings().finish_copy(edge_, copy->video) : abandon_copy(copy->video);
  }
  co_return copied;
}

// A static rule never asks for a copy twice, so under one the copy is queued again.
void EdgeReconciler::abandon_copy(std::size_t video) {
  policy::Holdings& holdings = context_.tier_state.holdings();
  holdings.drop(edge_, video);
  if (context_.tier_state.tier.rules().reaction() == nullptr) holdings.begin_copy(edge_, video);
}

void EdgeReconciler::close() {
  context_.leases.end_for_edge(edge_);
  context_.tier_state.holdings().close(edge_);
  wake();
}

const proto::ServerState* EdgeReconciler::in_service() const {
  const proto::ServerState* state = context_.membership.state(server_);
  return state != nullptr && !state->load().server().draining() ? state : nullptr;
}

bool EdgeReconciler::open() const { return context_.tier_state.open_edge(server_).has_value(); }

const policy::Holdings::Edge& EdgeReconciler::intended() const {
  return context_.tier_state.holdings().edges()[edge_];
}

const policy::Holdings::Copy* EdgeReconciler::intended(UploadId upload) const {
  const auto video = context_.tier_state.find(upload);
  return video && open() ? intended().find(*video) : nullptr;
}

}  // namespace millrace::coordinator
