#include "millrace/tests/chaos/user.h"

#include <fmt/core.h>

#include "millrace/tests/support/results.h"

namespace millrace::chaos {
namespace {

constexpr std::size_t videos_kept = 16;
constexpr std::size_t videos_never_removed = 4;  // So that some live through the whole run.
constexpr auto codes = std::to_array<Code>({{1, 2}, {2, 2}, {3, 2}});

void count(Tally& tally, bool done) { ++(done ? tally.done : tally.failed); }

}  // namespace

User::User(Arena& arena, std::string name, std::uint64_t seed)
    : arena_(arena), client_(arena.client()), name_(std::move(name)), random_(seed) {}

void User::act() {
  if (videos_.size() > videos_kept) {
    return remove(videos_never_removed + random_.below(videos_.size() - videos_never_removed));
  }
  if (videos_.empty() || random_.below(3) == 0) return put();
  const Video& video = videos_[random_.below(videos_.size())];
  if (random_.below(10) > 0) return count(reads, static_cast<bool>(read(video)));
  const Code code = codes[random_.below(codes.size())];
  count(recodes, static_cast<bool>(client_.recode(video.name, code, {.wait = false})));
}

void User::put() {
  const std::uint64_t largest = random_.below(8) == 0 ? 3 * mib : 200 * kib;
  Video video{fmt::format("{}-{}", name_, puts.done + puts.failed), random_.below(largest),
              random_.next(), false};
  const auto file = test::make_file(arena_.cluster().file(name_), video.size, video.seed);
  PutOptions options{.raw = true};
  if (random_.below(4) > 0) options.code = codes[random_.below(codes.size())];
  const auto stored = client_.put(file, video.name, options);
  count(puts, static_cast<bool>(stored));
  video.certain = static_cast<bool>(stored);
  if (options.code || (stored && stored->code.parity >= servers_tolerated)) {
    videos_.push_back(std::move(video));
  } else {
    fragile_.push_back(video.name);
  }
}

void User::remove_fragile_videos() {
  client_ = arena_.client();
  for (const std::string& name : std::exchange(fragile_, {})) {
    test::wait_until(name + " is removed", [&] {
      const Status removed = client_.remove(name);
      return removed || removed.error().code == ErrorCode::not_found;
    });
  }
}

Status User::read(const Video& video) {
  const auto back = arena_.cluster().file(name_ + ".back");
  if (const auto got = client_.get(video.name, back); !got) {
    if (!video.certain || got.error().code != ErrorCode::not_found) return got.error();
    throw std::runtime_error("an acknowledged video is gone: " + got.error().message);
  }
  const auto stored = test::make_file(arena_.cluster().file(name_), video.size, video.seed);
  if (test::must(read_file(stored, gib)) != test::must(read_file(back, gib))) {
    throw std::runtime_error(video.name + " came back with other bytes");
  }
  return {};
}

void User::remove(std::size_t index) {
  Video& video = videos_[index];
  const Status removed = client_.remove(video.name);
  count(removals, static_cast<bool>(removed));
  const bool absent = !removed && removed.error().code == ErrorCode::not_found;
  if (absent && video.certain)
    throw std::runtime_error(video.name + " was gone before its removal");
  video.certain = false;
  if (removed) removed_.insert(video.name);
  if (removed || absent) videos_.erase(videos_.begin() + static_cast<std::ptrdiff_t>(index));
}

void User::check_promises() {
  client_ = arena_.client();  // The old one's connections may still be getting over a cut.
  std::set<std::string> listed;
  for (const VideoInfo& video : test::must(client_.list())) {
    if (removed_.contains(video.name)) throw std::runtime_error(video.name + " has come back");
    listed.insert(video.name);
  }
  for (const Video& video : videos_) {
    if (video.certain || listed.contains(video.name)) test::must(read(video));
  }
}

}  // namespace millrace::chaos
