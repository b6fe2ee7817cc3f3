#include "millrace/tests/fuzz/ingest_targets.h"

#include <algorithm>
#include <cmath>

#include "millrace/client/hls/presentation.h"
#include "millrace/client/ingest/bounds.h"
#include "millrace/client/ingest/dash_manifest.h"
#include "millrace/client/ingest/ladder.h"
#include "millrace/client/ingest/probe.h"
#include "millrace/client/ingest/transport_stream.h"
#include "millrace/client/mp4/boxes.h"
#include "millrace/client/mp4/fragment.h"
#include "millrace/client/mp4/header.h"
#include "millrace/common/base/check.h"

namespace millrace::fuzz {
namespace {

void check_dash_segment(const ingest::DashSegment& segment) {
  check(segment.duration >= Seconds(0) && segment.duration <= ingest::max_segment_duration,
        "a segment has a length");
  check(!segment.range || segment.range->offset + segment.range->size > segment.range->offset,
        "a range holds something, and does not wrap around");
}

// A section's checksum would stop nearly every mutation, so the target adds it, and the length.
std::string sealed_section(char table, std::string_view body) {
  body = body.substr(0, 1000);
  const std::size_t length = body.size() + 4;
  return ingest::with_checksum(
      std::string{table, static_cast<char>(length >> 8), static_cast<char>(length)}.append(body));
}

}  // namespace

void dash_manifests(std::string_view input) {
  const auto manifest = ingest::parse_dash_manifest(input);
  if (!manifest) return;
  std::size_t segments = 0;
  for (const auto& period : manifest->periods) {
    for (const ingest::Representation& representation : period) {
      check(!representation.segments.empty(), "a representation has segments");
      segments += representation.segments.size();
      for (const auto& segment : representation.segments) check_dash_segment(segment);
      ingest::OutputPlaylist playlist = representation.facts;
      playlist.uri = "a.m3u8";
      playlist.kind = ingest::TrackKind::audio;
      playlist.segments = {{"a", 1, Seconds(1)}};
      const std::vector playlists{playlist, playlist};
      const auto master = hls::parse_playlist(ingest::master_playlist_text(playlists));
      check(master && master->variants.size() == 1 && master->alternatives.size() == 2,
            "a manifest's text stays text in a playlist");
    }
  }
  check(segments <= ingest::max_segments, "segments are within the limit");
}

void segment_indexes(std::string_view input) {
  for (const auto& segment : ingest::read_segment_index(input, 100)) check_dash_segment(segment);
}

void asset_lists(std::string_view input) {
  const auto uris = hls::parse_asset_list(input);
  check(!uris || uris->size() <= ingest::max_playlists, "assets are within the limit");
}

void ladders(std::string_view input) {
  const auto rates = ingest::parse_ladder(input);
  if (!rates) return;
  const std::vector<ingest::Rung> rungs = ingest::choose_ladder({1280, 720}, 2e6, *rates);
  check(!rungs.empty() && rungs.back().bit_rate <= 2e6, "a ladder stays below its source");
}

void presentations(std::string_view input) {
  for (const char* location : {"a/b.m3u8", "http://127.0.0.1/a/b.m3u8?c"}) {
    auto presentation = hls::read_presentation(location, input);
    if (!presentation) continue;
    hls::measure_missing_bit_rates(*presentation);
    check(!presentation->renditions.empty(), "there is something to play");
    for (const hls::Rendition& rendition : presentation->renditions) {
      check(rendition.played.at(0) == rendition.track &&
                std::ranges::max(rendition.played) < presentation->tracks.size(),
            "a rendition's tracks exist");
    }
  }
}

// The input is a header and a segment in one.
void fragments(std::string_view input) {
  std::vector<mp4::TrackFragment> listed = mp4::first_fragment(input);
  listed.resize(std::min<std::size_t>(listed.size(), 4));
  for (const mp4::TrackFragment& part : listed) {
    const auto alone = mp4::segment_of_track(input, input, part.track);
    if (!alone) continue;
    const std::vector<mp4::TrackFragment> parts = mp4::first_fragment(*alone);
    check(!parts.empty() && parts.front().track == part.track && parts.back().track == part.track,
          "a segment keeps the track that was asked for, and no other");
    for (const mp4::Track& track : mp4::tracks_of(mp4::header_of_track(input, part.track))) {
      check(track.id == part.track, "so does a header");
    }
  }
}

void transport_streams(std::string_view input) {
  ingest::PacketFinder finder;
  ingest::TableReader tables;
  const auto take = [&](std::string_view packet) {
    check(packet.size() == ingest::ts_packet_bytes && packet[0] == 0x47, "a packet is whole");
    for (const ingest::ProgramMap& map : tables.take(packet)) {
      for (const auto& [pid, codec] : map.media)
        check(map.pids.contains(pid), "a stream is listed");
      check(map.packets.size() % ingest::ts_packet_bytes == 0, "tables are whole packets");
    }
  };
  finder.take(transport_stream_example() + ingest::packets_of(0x20, sealed_section(2, input)) +
                  ingest::packets_of(0, sealed_section(0, input)),
              take);
  finder.take(input, take);
}

void probe_output(std::string_view input) {
  ingest::ProbeReader reader;
  reader.take(input);
  const ingest::Probe probe = std::move(reader).finish();
  for (const ingest::Stream& stream : probe.streams) {
    check(std::isfinite(stream.length.count()) && std::isfinite(stream.undecodable().count()) &&
              stream.lead_in >= Seconds(0),
          "a stream's times are numbers");
  }
}

std::string dash_manifest_example() {
  return R"(<MPD type="dynamic" mediaPresentationDuration="P0DT0H1M4.5S"><BaseURL>a/</BaseURL>
<Period duration="PT4S"><AdaptationSet mimeType="audio/mp4" lang="fr" codecs="x"><Label>b</Label>
<SegmentTemplate timescale="2" initialization="$RepresentationID$" media="$Time$$Number%02d$">
<SegmentTimeline><S t="1" d="2" r="1"/><S d="1" r="-1"/></SegmentTimeline></SegmentTemplate>
<Representation id="a"/><Representation><SegmentList duration="2"><Initialization range="0-8"/>
<SegmentURL media="c" mediaRange="9-20"/></SegmentList></Representation></AdaptationSet></Period>
<Period start="PT4S"><AdaptationSet><Representation><SegmentBase/></Representation>
<Representation><SegmentTemplate media="d" duration="30"/></Representation></AdaptationSet>
</Period></MPD>)";
}

std::string fragment_example() {
  using mp4::four_bytes, mp4::make_box;
  const std::string traf = make_box("tfhd", four_bytes(0x10) + four_bytes(1) + four_bytes(2)) +
                           make_box("trun", four_bytes(1) + four_bytes(2) + four_bytes(64));
  return make_box("moof", make_box("traf", traf)) + make_box("mdat", "abcd");
}

std::string segment_index_example() {
  std::string sidx(36, 0);
  sidx[11] = sidx[23] = sidx[27] = sidx[31] = 1;  // The timescale, count, size and duration.
  return sidx;
}

std::string transport_stream_example() {
  using namespace std::string_view_literals;
  return ingest::packets_of(0, sealed_section(0, "\0\1\xc1\0\0\0\1\0\x20"sv)) +
         ingest::packets_of(0x20, sealed_section(2, "\0\1\xc1\0\0\1\0\0\0\6\1\0\0\2\x6a\0"sv));
}

std::string probe_output_example() {
  return R"({"packets_and_frames": [{"type": "packet", "stream_index": 0, "pts_time": "1.5",
"dts_time": "1", "duration_time": "0.04", "flags": "K_"}, {"type": "frame", "stream_index": 0,
"width": 4, "height": 2, "sample_aspect_ratio": "16:15", "channels": 2}], "programs":
[{"program_num": 1}], "streams": [{"index": 0, "id": "0x100", "codec_type": "video", "tags":
{"title": "\"}"}, "side_data_list": [{"rotation": 90}]}], "format": {"probe_score": 9}})";
}

}  // namespace millrace::fuzz
