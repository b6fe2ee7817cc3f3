#include "millrace/client/api/client.h"
#include "millrace/tests/cluster/support/test_cluster.h"
#include "millrace/tests/support/media.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::test {
namespace {

namespace fs = std::filesystem;
using ::testing::HasSubstr;

void expect_refusal(const Finished& finished, int status, const std::string& words) {
  EXPECT_EQ(finished.status, status) << finished.errors;
  EXPECT_THAT(finished.errors, HasSubstr(words));
  EXPECT_EQ(finished.output, "");
}

TEST(PutAndGet, RawFilesOfAwkwardSizesComeBackExactlyEachUnderItsOwnCode) {
  TestCluster cluster({"--servers", "5"});
  for (const auto& [size, code] : std::vector<std::pair<std::uint64_t, std::string>>{
           {0, "2+1"}, {1, "4+1"}, {1000, "1+2"}, {3 * mib, "3+2"}, {9 * mib + 1, "3+0"}}) {
    const std::string name = std::to_string(size);
    const auto file = make_file(cluster.file(name), size);
    EXPECT_EQ(cluster.json({"put", file, "--raw", "--name", name, "--code", code}).at("code"),
              code.c_str());
    cluster.json({"get", name, cluster.file("back")});
    EXPECT_TRUE(same_contents(file, cluster.file("back"))) << size;
  }
  EXPECT_EQ(cluster.run({"get", "1000", "-"}).output, must(read_file(cluster.file("1000"), mib)));
}

TEST(PutAndGet, PipesWorkBothWaysAndTheNameDefaultsToTheFiles) {
  TestCluster cluster({"--servers", "3"});
  const auto piped = [&](const fs::path& file, const std::string& flags) {
    return must(run_program({{"sh", "-c", R"(cat "$1" | "$0" put - --cluster "$2" )" + flags,
                              program(), file, cluster.folder()}}));
  };
  const auto noise = make_file(cluster.file("noise.bin"), 2 * mib + 1);
  EXPECT_EQ(piped(noise, "--raw --name raw").status, 0);
  EXPECT_TRUE(cluster.run({"get", "raw", "-"}).output == must(read_file(noise, gib)));
  expect_refusal(piped(noise, "--raw"), 2, "--name");
  expect_refusal(piped(noise, "--name a"), 1, "standard input is not video");

  const auto clip = make_clip(cluster.file("a.mp4"), 1);  // Its index is at its end.
  EXPECT_EQ(piped(clip, "--name clip").status, 0);
  cluster.json({"get", "clip", cluster.file("show")});
  EXPECT_EQ(frame_hashes(cluster.file("show/index.m3u8")), frame_hashes(clip));
  expect_refusal(cluster.run({"get", "clip", "-"}), 2, "give a folder");

  EXPECT_EQ(cluster.json({"put", noise, "--raw"}).at("name"), "noise.bin");
  EXPECT_EQ(cluster.json({"put", cluster.file("show/")}).at("name"), "show");
}

TEST(PutAndGet, ASmallClusterGetsACodeThatFitsAndIsTold) {
  TestCluster cluster({"--servers", "6"});
  const Finished put =
      cluster.run({"put", make_file(cluster.file("a"), 9), "--raw", "--name", "a"});
  EXPECT_THAT(put.errors, HasSubstr("the code is 3+3"));
  EXPECT_EQ(cluster.holders("a").size(), 6);
}

TEST(PutAndGet, WithOneServerMoreThanShardsNoneStaysEmpty) {
  TestCluster cluster({"--servers", "4"});
  Client client = must(Client::connect({.folder = cluster.folder()}));
  const auto file = make_file(cluster.file("a"), 100 * kib);
  std::map<std::string, int> shards;
  for (int i = 0; i < 8; ++i) {
    const auto video = must(client.put(file, std::to_string(i), {.code = Code{2, 1}, .raw = true}));
    for (const ShardInfo& shard : video.shards) ++shards[shard.server];
  }
  EXPECT_THAT(shards, ::testing::Each(::testing::Pair(::testing::_, 6)));
}

TEST(PutAndGet, ANameStaysText) {
  TestCluster cluster({"--servers", "1"});
  const auto file = make_file(cluster.file("a"), 9);
  for (const char* name : {"../../up", "a b\"c'$(d)", "été <i>", "status", "[1,2]"}) {
    cluster.json({"put", file, "--raw", "--name", name});
    EXPECT_EQ(cluster.json({"stat", name}).at("name"), name);
    EXPECT_EQ(cluster.json({"rm", name}).at("removed"), name);
  }
  expect_refusal(cluster.run({"put", file, "--raw", "--name", "a\x1b[2J"}), 2, "a\\x1b[2J");
}

TEST(PutAndGet, GetSpoilsNoFileThatItWasNotPointedAt) {
  TestCluster cluster({"--servers", "1"});
  cluster.json({"put", make_clip(cluster.file("a.mp4"), 1), "--name", "a"});
  const auto out = cluster.file("new/out");
  cluster.json({"get", "a", out});
  cluster.json({"get", "a", out});  // The same files are not in the way.
  must(write_file(out / "index.m3u8", "mine"));
  expect_refusal(cluster.run({"get", "a", out}), 1, "--force");
  EXPECT_EQ(must(read_file(out / "index.m3u8", kib)), "mine");
  cluster.json({"get", "a", out, "--force"});
  EXPECT_EQ(frame_hashes(out / "index.m3u8").size(), 25);
}

TEST(PutAndGet, BadInputGetsOneMessageWithItsCureAndLeavesNothing) {
  TestCluster cluster({"--servers", "3", "--capacity", "1MB"});
  const auto noise = make_file(cluster.file("noise"), 10'000);
  cluster.json({"put", noise, "--raw", "--name", "taken", "--code", "2+1"});
  must(write_file(cluster.file("out.m3u8"), "#EXTM3U\n#EXTINF:4,\n../a.ts\n#EXT-X-ENDLIST\n"));
  const auto put = [&](const fs::path& path, Words more) {
    more.insert(more.begin(), {"put", path});
    return cluster.run(more);
  };

  expect_refusal(put(noise, {"--name", "a"}), 1, "--raw");
  expect_refusal(put(make_file(cluster.file("empty"), 0), {"--name", "a"}), 1, "empty");
  expect_refusal(put(cluster.file("absent"), {"--name", "a"}), 1, "absent");
  expect_refusal(put(cluster.file("out.m3u8"), {"--name", "a"}), 1, "../a.ts");
  expect_refusal(put(noise, {"--raw", "--name", "taken"}), 1, "millrace rm taken");
  expect_refusal(put(noise, {"--raw", "--name", "a", "--code", "4+6"}), 1, "such as --code 1+2");
  expect_refusal(put(noise, {"--raw", "--name", "a", "--code", "10,4"}), 2, "as in 4+6");
  expect_refusal(put(make_file(cluster.file("large"), 2 * mib), {"--raw", "--name", "a"}), 1,
                 "full");
  expect_refusal(cluster.run({"play", "taken"}), 1, "millrace get taken");
  expect_refusal(cluster.run({"rm", "a"}), 1, "millrace ls");
  EXPECT_EQ(cluster.json({"status"}).at("video_count"), 1);
  EXPECT_EQ(cluster.json({"status"}).at("uploads"), 0);

  must(make_folder(cluster.file("outs")));
  cluster.kill("origin-1");
  cluster.kill("origin-2");
  expect_refusal(cluster.run({"get", "taken", cluster.file("outs/a")}), 1,
                 "it needs 2 of its 3, and 1 can be read");
  EXPECT_TRUE(fs::is_empty(cluster.file("outs")));
  cluster.kill("coordinator");
  expect_refusal(cluster.run({"ls"}), 1, "millrace cluster up --dir");
  expect_refusal(millrace({"ls"}), 2, "--cluster");
}

TEST(PutAndGet, APutThatIsStoppedTidiesUpAtOnce) {
  TestCluster cluster({"--servers", "2"});
  std::stop_source source;
  Client client = must(Client::connect({.folder = cluster.folder()}, source.get_token()));
  const auto stored =
      client.put(make_file(cluster.file("a"), 100 * mib), "a",
                 {.raw = true, .on_progress = [&](std::string_view stage, double done) {
                    if (stage == "storing" && done > 0.3) source.request_stop();
                  }});
  EXPECT_EQ(stored.error().code, ErrorCode::cancelled);
  EXPECT_EQ(cluster.json({"status"}).at("uploads"), 0);
  wait_until("its chunks are gone", [&] { return cluster.chunk_bytes_on("origin-1") < 10 * kib; });
}

class SampleInput : public WithSampleData {};

TEST_F(SampleInput, IsStoredPlayedAndReadBack) {
  TestCluster cluster({"--servers", "4"});
  int number = 0;
  for (const char* input :
       {"hls/cmaf_audio_video", "hls/ts_subtitles_discontinuity", "media/rotate-buck-bunny.mp4",
        "media/sample_with_srt.mkv", "media/h264_aac.ts", "media/bear-id3.mp3"}) {
    const std::string name = std::to_string(++number);
    const auto stored = cluster.json({"put", sample(input), "--name", name});
    const auto played = cluster.json({"play", name, "--speed", "100"});
    EXPECT_EQ(played.at("segments"), stored.at("segments")) << input;
    cluster.json({"get", name, cluster.file(name)});
  }
  EXPECT_EQ(frame_hashes(cluster.file("1/index.m3u8")),
            frame_hashes(sample("hls/cmaf_audio_video/playlist.m3u8")));
  EXPECT_TRUE(same_contents(cluster.file("2"), sample("hls/ts_subtitles_discontinuity")));
}

}  // namespace
}  // namespace millrace::test
