// Clusters as earlier versions stored them, in stored/.
#include "damaged_cluster.h"
#include "millrace/tests/support/media.h"

namespace millrace::test {
namespace {

namespace fs = std::filesystem;

std::vector<fs::path> stored_clusters() {
  std::vector<fs::path> archives;
  for (const auto& file : fs::directory_iterator(MILLRACE_SOURCE "/tests/cluster/repair/stored")) {
    if (file.path().extension() == ".xz") archives.push_back(file);
  }
  EXPECT_FALSE(archives.empty());
  return archives;
}

void unpack_in_place_of(TestCluster& cluster, const fs::path& archive) {
  cluster.down();
  remove_all(cluster.folder());
  const Finished tar =
      must(run_program({{"tar", "--extract", "--file", archive}, cluster.folder().parent_path()}));
  ASSERT_EQ(tar.status, 0) << tar.errors;
}

void expect_whole(const DamagedCluster& cluster) {
  EXPECT_EQ(cluster.json({"scrub"}).at("damaged_shards"), 0);
  const ScratchFolder found = must(ScratchFolder::make());
  for (const VideoInfo& video : must(cluster.client().list())) {
    EXPECT_EQ(video.healthy_shards(), video.shards.size()) << video.name;
    cluster.json({"get", video.name, found.path() / video.name});
  }
  EXPECT_TRUE(same_contents(found.path(), cluster.file("expected")));
}

TEST(StoredCluster, EachOpensWholeAndItsCatalogCanBeRecoveredFromItsShards) {
  for (const fs::path& archive : stored_clusters()) {
    SCOPED_TRACE(archive);
    DamagedCluster cluster({"--servers", "1"});
    unpack_in_place_of(cluster, archive);
    EXPECT_THAT(cluster.up().at("warnings").as_array(), ::testing::IsEmpty());
    expect_whole(cluster);

    cluster.down();
    remove_all(cluster.folder() / "coordinator");
    cluster.up();
    cluster.json({"recover"});
    expect_whole(cluster);
  }
}

TEST(StoredCluster, AVideoOfTheReleaseHasARenditionAndPlaysAsDash) {
  DamagedCluster cluster({"--servers", "1"});
  unpack_in_place_of(cluster, MILLRACE_SOURCE "/tests/cluster/repair/stored/format-1.tar.xz");
  cluster.up();
  EXPECT_EQ(cluster.json({"stat", "a clip"}).at("renditions").at(0).at("height"), 48);
  const std::string gateway = cluster.cluster_file().at("gateway").as_string().c_str();
  const std::string manifest = gateway + "/videos/a%20clip/index.mpd";
  for (const char* track : {"0:v", "0:a"}) {
    EXPECT_EQ(packets_hash(manifest, track),
              packets_hash(cluster.file("expected/a clip/index.m3u8"), track));
  }
}

TEST(StoredCluster, ANewerFormatIsRefusedAndLeftUntouched) {
  for (const auto& [process, kind] :
       {std::pair{"origin-2", "chunk store"}, {"coordinator", "catalog"}}) {
    DamagedCluster cluster({"--servers", "1"});
    unpack_in_place_of(cluster, stored_clusters().at(0));
    const fs::path folder = cluster.folder() / process;
    must(write_file(folder / "FORMAT", std::string("millrace ") + kind + " 999\n"));
    fs::copy(folder, cluster.file("before"), fs::copy_options::recursive);
    EXPECT_THAT(millrace({"cluster", "up", "--dir", cluster.folder()}).errors,
                ::testing::HasSubstr("upgrade Millrace"));
    EXPECT_TRUE(same_contents(folder, cluster.file("before"))) << process;
  }
}

}  // namespace
}  // namespace millrace::test
