// Trees of files through the tools that people have.
#include "s3_cluster.h"

namespace millrace::test {
namespace {

// "é" is there in both its spellings, and a.b/ sorts before a/.
constexpr const char* make_tree = R"sh(
mkdir -p tree/a/deep tree/a.b
for name in 'a/plus+and space' 'a/100%25' 'a.b/<&>"?#=;' $'caf\xc3\xa9' $'cafe\xcc\x81' a/deep/映画 '~ '; do
  echo "$name" >"tree/$name"
done
: >tree/empty
head -c 17000000 /dev/urandom >tree/large
)sh";

TEST(S3Clients, AwsSyncsATreeBothWaysOverTlsAndCopiesInParts) {
  const S3Cluster cluster({"--tls"});
  const std::string printed = cluster.shell(std::string(make_tree) + R"sh(
aws s3 sync --quiet tree s3://films/tree
aws s3 sync --quiet s3://films/tree back
diff -r tree back
rm tree/empty
aws s3 sync --delete --size-only --no-progress tree s3://films/tree
aws s3 cp --quiet s3://films/tree/large s3://films/copy
curl -fsS "$(aws s3 presign s3://films/copy)" | cmp - tree/large
millrace get films/tree/large - | cmp - tree/large
)sh");
  EXPECT_EQ(printed, "delete: s3://films/tree/empty\n");
}

TEST(S3Clients, RcloneSyncsATreeBothWaysAndChecksIt) {
  const S3Cluster cluster;
  cluster.shell(std::string(make_tree) + R"sh(
export RCLONE_NO_UNICODE_NORMALIZATION=true RCLONE_S3_UPLOAD_CUTOFF=6M
rclone sync tree store:other/tree
rclone check tree store:other/tree
rclone sync store:other/tree back
diff -r tree back
curl -fsS "$(rclone link store:other/tree/large --expire 1h)" | cmp - tree/large
rclone purge store:other
)sh");
  EXPECT_TRUE(cluster.json({"ls"}).at("videos").as_array().empty());
  wait_until("the parts are gone too", [&] { return cluster.chunk_bytes() == 0; });
}

TEST(S3Clients, AnHlsFolderThatWasSyncedPlaysFromTheGateway) {
  const S3Cluster cluster;
  const std::string gateway(cluster.cluster_file().at("gateway").as_string());
  const std::string frames = cluster.shell("gateway=" + gateway + R"sh(
mkdir show
ffmpeg -v error -f lavfi -i testsrc=size=64x64:rate=10:duration=3 -g 10 -hls_time 1 \
  -hls_playlist_type vod show/index.m3u8
rclone sync show store:films/show
ffmpeg -v error -xerror -i "$gateway/files/films/show/index.m3u8" -f framecrc - | grep -c '^0,'
)sh");
  EXPECT_EQ(frames, "30\n");
}

}  // namespace
}  // namespace millrace::test
