// Seeded properties of the small pure parts of ingest.
#include <fmt/format.h>

#include <random>

#include "fixture.h"
#include "millrace/client/ingest/dash_manifest.h"
#include "millrace/client/ingest/hls_writer.h"
#include "millrace/client/ingest/probe.h"
#include "millrace/client/ingest/transport_stream.h"

namespace millrace::ingest {
namespace {

void for_seeds(const std::function<void(std::mt19937&)>& check) {
  for (unsigned seed = 0; seed < 200; ++seed) {
    SCOPED_TRACE(fmt::format("seed {}", seed));
    std::mt19937 random(seed);
    check(random);
  }
}

void in_random_pieces(std::mt19937& random, std::string_view bytes,
                      const std::function<void(std::string_view)>& take) {
  while (!bytes.empty()) {
    const std::string_view piece = bytes.substr(0, 1 + random() % 300);
    take(piece);
    bytes.remove_prefix(piece.size());
  }
}

std::string two_bytes(std::size_t value) {
  return {static_cast<char>(value >> 8), static_cast<char>(value)};
}

std::string four_bytes(std::size_t value) { return two_bytes(value >> 16) + two_bytes(value); }

std::string section_of(char table, const std::string& body) {
  return with_checksum(table + two_bytes(0xb000 + body.size() + 9) + two_bytes(5) + "\xc1" +
                       two_bytes(0) + body);
}

TEST(TransportStream, ProgramMapsAreFoundAtAnyStrideAndNeverWithAWrongChecksum) {
  for_seeds([](std::mt19937& random) {
    std::string streams = two_bytes(0) + two_bytes(0);
    std::map<int, int> media;
    for (int pid = 0x100 + static_cast<int>(random() % 90); pid >= 0x100; --pid) {
      const bool subtitles = random() % 3 == 0;
      streams += (subtitles ? "\x06" : "\x1b") + two_bytes(pid) + two_bytes(2) + "\x59" + '\0';
      if (!subtitles) media[pid] = 0x1b;
    }
    const std::string map = section_of(2, streams);
    std::string damaged = map;
    damaged[3 + random() % (map.size() - 3)] ^= 4;
    const std::string packets = packets_of(0, section_of(0, two_bytes(5) + two_bytes(0x20))) +
                                packets_of(0x20, damaged) + packets_of(0x20, map) +
                                packets_of(0x1fff, "");
    const std::size_t padding = std::array{0, 4, 16}[random() % 3];
    std::string file(random() % 500, 'x');
    for (std::size_t at = 0; at < packets.size(); at += ts_packet_bytes) {
      file += std::string(padding, 0) + packets.substr(at, ts_packet_bytes);
    }
    PacketFinder finder;
    TableReader tables;
    std::vector<std::map<int, int>> found;
    in_random_pieces(random, file, [&](std::string_view piece) {
      finder.take(piece, [&](std::string_view packet) {
        for (const ProgramMap& read : tables.take(packet)) found.push_back(read.media);
      });
    });
    EXPECT_THAT(found, ElementsAre(media));
    EXPECT_EQ(tables.most_programs(), 1);
  });
}

TEST(ProbeReader, ReadsJsonInAnyPiecesWhateverItsTextHolds) {
  for_seeds([](std::mt19937& random) {
    std::string title;
    std::string escaped;
    for (auto letters = random() % 12; letters > 0; --letters) {
      title += "{}[]\"\\|\n"[random() % 8];
      escaped += title.back() == '\n' ? "\\n"
                                      : (title.back() == '"' || title.back() == '\\' ? "\\" : "") +
                                            title.substr(title.size() - 1);
    }
    const std::size_t packets = 1 + random() % 20;
    std::string json = R"({"packets_and_frames": [)";
    for (std::size_t i = 0; i < packets; ++i) {
      json += fmt::format(
          R"({{"type": "packet", "stream_index": 3, "pts_time": "{}", "duration_time": "1.0", "flags": "K__"}},)",
          i);
    }
    json += R"({}], "streams": [{"index": 3, "codec_type": "video", "tags": {"title": ")" +
            escaped +
            R"("}, "side_data_list": [{"side_data_type": "Display Matrix", "rotation": -90}]}]})";
    ProbeReader reader;
    in_random_pieces(random, json, [&](std::string_view piece) { reader.take(piece); });
    const Stream stream = std::move(reader).finish().streams.at(0);
    EXPECT_EQ(stream.title, title);
    EXPECT_EQ(stream.rotation, -90);
    EXPECT_EQ(stream.packets, packets);
    EXPECT_EQ(stream.length.count(), static_cast<double>(packets));
  });
}

TEST(SegmentIndex, ListsRangesThatFollowEachOther) {
  for_seeds([](std::mt19937& random) {
    const std::size_t count = 1 + random() % 9;
    const std::size_t gap = random() % 99;
    std::string sidx =
        std::string(8, 0) + four_bytes(4) + four_bytes(0) + four_bytes(gap) + four_bytes(count);
    std::vector<hls::ByteRange> ranges;
    for (std::uint64_t offset = 100 + gap; ranges.size() < count; offset += ranges.back().size) {
      ranges.push_back({offset, 1 + random() % 1'000'000});
      sidx += four_bytes(ranges.back().size) + four_bytes(ranges.size()) + four_bytes(0);
    }
    const std::vector<DashSegment> segments = read_segment_index(sidx, 100);
    ASSERT_EQ(segments.size(), count);
    for (std::size_t i = 0; i < count; ++i) {
      EXPECT_EQ(segments[i].range, ranges[i]);
      EXPECT_EQ(segments[i].duration.count(), static_cast<double>(i + 1) / 4);
    }
    EXPECT_THAT(read_segment_index(sidx.substr(0, random() % sidx.size()), 100), IsEmpty());
  });
}

TEST(AssetList, GivesItsUrisAndNoStartOfOneIsAList) {
  for_seeds([](std::mt19937& random) {
    std::vector<std::string> uris(1 + random() % 5);
    for (std::string& uri : uris) uri = fmt::format("{}.m3u8", random());
    const std::string list = fmt::format(R"({{"ASSETS": [{{"URI": "{}"}}]}})",
                                         fmt::join(uris, R"(", "DURATION": 2}, {"URI": ")"));
    EXPECT_EQ(must(hls::parse_asset_list(list)), uris);
    EXPECT_FALSE(hls::parse_asset_list(list.substr(0, random() % list.size())));
  });
}

TEST(HlsWriter, ThePeakIsThatOfTheBusiestRunOfSegments) {
  for_seeds([](std::mt19937& random) {
    OutputPlaylist playlist{.uri = "a.m3u8", .segments = {{"a", 1000, Seconds(4)}}};
    for (auto count = random() % 30; count > 0; --count) {
      playlist.segments.push_back(
          {"a", 1 + random() % 9999, Seconds(static_cast<double>(1 + random() % 16) / 4)});
    }
    double peak = 0;
    for (std::size_t first = 0; first < playlist.segments.size(); ++first) {
      double bits = 0;
      double seconds = 0;
      for (const OutputSegment& segment : std::span(playlist.segments).subspan(first)) {
        bits += 8 * static_cast<double>(segment.size);
        seconds += segment.duration.count();
        if (seconds >= 2 && seconds <= 6) peak = std::max(peak, bits / seconds);
      }
      if (first == 0) peak = std::max(peak, bits / seconds);
    }
    const hls::Playlist master = must(hls::parse_playlist(master_playlist_text({&playlist, 1})));
    EXPECT_NEAR(master.variants.at(0).bandwidth, peak + 0.5, 0.501);
  });
}

TEST(HlsWriter, AVariantAddsTheLargestRenditionOfEachCodecsGroup) {
  const auto playlist = [](TrackKind kind, const char* codecs, std::uint64_t size) {
    return OutputPlaylist{kind, "a.m3u8", {{"a", size, Seconds(1)}}, codecs};
  };
  const std::vector playlists{
      playlist(TrackKind::video, "avc1", 1000), playlist(TrackKind::audio, "mp4a", 100),
      playlist(TrackKind::audio, "ec-3", 500), playlist(TrackKind::audio, "mp4a", 200),
      playlist(TrackKind::subtitles, "", 1)};
  EXPECT_THAT(master_playlist_text(playlists),
              AllOf(HasSubstr(R"(:BANDWIDTH=9608,AVERAGE-BANDWIDTH=9608,CODECS="avc1,mp4a")"),
                    HasSubstr(R"(:BANDWIDTH=12008,AVERAGE-BANDWIDTH=12008,CODECS="avc1,ec-3")"),
                    HasSubstr(R"(NAME="Audio 2")")));
}

}  // namespace
}  // namespace millrace::ingest
