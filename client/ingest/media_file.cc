#include "millrace/client/ingest/media_file.h"

#include <algorithm>
#include <cmath>

#include "millrace/client/ingest/hls_writer.h"
#include "millrace/client/ingest/media_input.h"
#include "millrace/client/ingest/packaged_hls.h"
#include "millrace/client/ingest/read_back.h"
#include "millrace/client/ingest/segmenter.h"
#include "millrace/client/ingest/subtitles.h"
#include "millrace/common/base/errors.h"

namespace millrace::ingest {
namespace {

namespace fs = std::filesystem;

// Where the stages end on the progress bar. Checking the result takes the rest.
constexpr double examined_at = 0.1;
constexpr double segmented_at = 0.95;

using Report = std::function<void(double)>;

bool are_aligned(std::span<const FragmentRun> runs) {
  return std::ranges::all_of(runs, [&](const FragmentRun& run) {
    return std::ranges::equal(run.fragments, runs.front().fragments, {}, &Fragment::start,
                              &Fragment::start);
  });
}

// One attempt to carry out a plan in a folder. Use it once.
class Attempt {
 public:
  Attempt(const MediaInput& source, Plan& plan, fs::path folder, const Options& options)
      : source_(source), plan_(plan), folder_(std::move(folder)), options_(options) {}

  // Fills the folder, and reads it back as a player would. Sets mismatch() if the result is wrong.
  Status run(const Report& report) {
    const auto runs = write_segments(source_.input, plan_, folder_, options_, [&](double done) {
      report(std::lerp(examined_at, segmented_at, done));
    });
    if (!runs && runs.error().code != ErrorCode::corrupt) return runs.error();
    if (!runs) return reject({runs.error().message});
    if (!are_aligned(std::span(*runs).first(plan_.ladder.size()))) {
      return reject({"the renditions were not cut at the same moments"});
    }
    const std::vector<const KeptStream*> tracks = plan_.tracks();
    for (std::size_t i = 0; i < runs->size(); ++i) {
      const auto held =
          plan_.separate_tracks() ? std::span(tracks).subspan(i, 1) : std::span(tracks);
      if (auto added = add_run((*runs)[i], held); !added || mismatch_) return added;
    }
    const auto subtitles =
        write_subtitles(source_.input, plan_, length_, shift_, folder_, options_.stop);
    if (!subtitles) return subtitles.error();
    playlists_.insert(playlists_.end(), subtitles->begin(), subtitles->end());
    for (const OutputPlaylist& playlist : playlists_) {
      if (auto saved = save(playlist); !saved) return saved;
    }
    return write_file(folder_ / entry_playlist, master_playlist_text(playlists_));
  }

  [[nodiscard]] const std::optional<Mismatch>& mismatch() const { return mismatch_; }
  [[nodiscard]] const std::vector<std::string>& notices() const { return notices_; }

 private:
  Status add_run(const FragmentRun& run, std::span<const KeptStream* const> held) {
    const Stream& first = held.front()->source;
    if (run.fragments.empty() || run.fragments.back().end <= Seconds(0)) {
      return reject({"nothing came out", first.index});
    }
    if (!has_standard_channels(run.header)) {
      const std::string cause = "browsers refuse its channel layout";
      return reject({cause, held.back()->source.index, cause});
    }
    OutputPlaylist playlist{.kind = TrackKind::audio, .uri = run.prefix + "media.m3u8"};
    playlist.segments.push_back({run.header_name(), run.header.size(), Seconds(0), true});
    for (const Fragment& fragment : run.fragments) {
      playlist.segments.push_back({fragment.name, fragment.size, fragment.duration()});
    }
    if (auto saved = save(playlist); !saved) return saved;

    const auto result =
        probe({"-protocol_whitelist", "file", "-i", playlist.uri}, folder_, options_.stop);
    if (!result) return result.error();
    Seconds end = run.fragments.back().end;
    for (const KeptStream* kept : held) {
      if (auto wrong = find_mismatch(plan_, *kept, *result)) {
        wrong->what.insert(0, "the result is wrong: ");
        return reject(*wrong);
      }
      // Fragments tell when decoding ends. Reordered frames may be shown a little later than that.
      end = std::max(end, made_stream(*result, kept->source.type)->length);
    }
    playlist.segments.back().duration = end - run.fragments.back().start;
    length_ = std::max(length_, end);
    playlist.codecs = codecs_of(run.header, result->streams.back().profile);
    if (playlist.codecs.empty()) return reject({"the result has no decoder settings"});
    take_facts(*held.front(), *result, playlist);
    playlists_.push_back(std::move(playlist));
    return {};
  }

  void take_facts(const KeptStream& kept, const Probe& result, OutputPlaylist& playlist) {
    const Stream& made = *made_stream(result, kept.source.type);
    if (playlists_.empty()) {
      const bool padded = made.type == "audio" && !kept.copied();
      shift_ = result.start + made.lead_in - (padded ? Seconds(0) : kept.source.lead_in);
    }
    if (made.type == "audio") {
      playlist.language = kept.source.language;
      playlist.title = kept.source.title;
      playlist.channels = made.channels;
      return;
    }
    playlist.kind = TrackKind::video;
    playlist.width = made.sideways() ? made.height : made.width;
    playlist.height = made.sideways() ? made.width : made.height;
    playlist.video_range = video_range(made);
    notices_ = changes_of_look(kept, made);
  }

  Status save(const OutputPlaylist& playlist) const {
    return write_file(folder_ / playlist.uri, media_playlist_text(playlist));
  }

  Status reject(Mismatch mismatch) {
    mismatch_ = std::move(mismatch);
    return {};
  }

  const MediaInput& source_;
  Plan& plan_;
  fs::path folder_;
  const Options& options_;
  std::vector<OutputPlaylist> playlists_;
  Seconds length_{0};
  Seconds shift_{0};  // The segments' time at the source's start.
  std::vector<std::string> notices_;
  std::optional<Mismatch> mismatch_;
};

}  // namespace

Result<Package> package_media_file(const fs::path& input, const std::string& name,
                                   const Options& options) {
  double reached = 0;
  const Report report = [&](double fraction) {
    if (fraction > reached && options.on_progress) options.on_progress(reached = fraction);
  };
  const auto source =
      examine(input, name, options, [&](double fraction) { report(examined_at * fraction); });
  if (!source) return source.error();

  Plan plan = make_plan(source->contents);
  plan.drop_last_frames = source->ends_mid_frame;
  const Words ladder_notices = options.ladder ? add_ladder(plan, *options.ladder) : Words{};
  for (;;) {
    auto scratch = ScratchFolder::make();
    if (!scratch) return scratch.error();
    Attempt attempt(*source, plan, scratch->path(), options);
    if (auto ran = attempt.run(report); !ran) return ran.error();
    if (const auto& mismatch = attempt.mismatch()) {
      if (fall_back(plan, *mismatch)) continue;
      return make_error(ErrorCode::failed,
                        "ffmpeg could not segment {} ({}); check that it plays, or store it as it "
                        "is with --raw",
                        name, mismatch->what);
    }
    auto packaged = package_hls_playlist(scratch->path() / entry_playlist, options.stop);
    if (!packaged) return packaged;
    packaged->notices = source->notices;
    append(packaged->notices, describe(plan));
    append(packaged->notices, ladder_notices);
    append(packaged->notices, attempt.notices());
    packaged->scratch = std::move(*scratch);
    return packaged;
  }
}

}  // namespace millrace::ingest
