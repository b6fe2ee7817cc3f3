#include <fmt/core.h>

#include "millrace/common/base/files.h"
#include "millrace/common/topology/network.h"
#include "millrace/common/topology/tables.h"
#include "millrace/tests/support/results.h"
#include "millrace/tests/support/sample_data.h"

namespace millrace::topology {
namespace {

using test::failure;
using test::must;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;

class Files : public testing::Test {
 protected:
  std::filesystem::path saved(std::string_view text, const char* name = "net.txt") {
    must(write_file(folder_.path() / name, text));
    return folder_.path() / name;
  }

  Result<Topology> read(std::string_view text) { return read_topology(saved(text)); }

  double delay(std::string_view text, const char* from, const char* to, Measuring how = {}) {
    const Network network = must(Network::measure(must(read(text)), how));
    return network.delays_from(
        must(network.topology().find(from)))[must(network.topology().find(to))];
  }

  std::vector<std::string> notices;

 private:
  ScratchFolder folder_ = must(ScratchFolder::make());
};

TEST_F(Files, EveryFormatGivesTheSameDelays) {
  for (const char* text :
       {"from,to,delay\n1,2,1.5\n2,3,2\n1,3,9\n",
        "\xef\xbb\xbfOur links\r\n\r\nLatency (ms);Target;Source\r\n1,5;2;1\r\n2;3;2\r\n9;3;1\r\n",
        "from to weight\n1  2 1.5\n2  3 2\n1  3 9\n", "1,2,1.5\n2,3,2\n1,3,9",
        " 3 3 1 \n 1 2 1.5\n 2 3 2\n 1 3 9\n",
        R"(Creator "x" graph [ node [ id 1 graphics [ id 7 ] ] node [ id 2 ] node [id 3]
           # note
           edge [ source 1 target 2 weight 1.5 ] edge [ source 2 target 3 weight 2 ]
           edge [ source 1 target 3 weight 9 ] ])",
        R"(<graphml><key id="w" for="edge" attr.name="weight"><default>2</default></key><graph>
              <edge source="2" target="3"/><node id="1"/><node id="2"/><node id="3"/>
              <edge source="1" target="2"><data key="w">1.5</data></edge>
              <edge source="1" target="3"><data key="w">9</data></edge></graph></graphml>)"}) {
    EXPECT_EQ(delay(text, "3", "1"), 3.5) << text;
    EXPECT_EQ(delay(text, "3", "1", {Metric::hops}), 1) << text;
  }
}

TEST_F(Files, OfParallelLinksTheShortestCountsButInOrLibraryTheLast) {
  EXPECT_EQ(delay("from,to,delay\na,b,3\nb,a,5\na,a,1\n", "a", "b"), 3);
  EXPECT_EQ(delay("2 2 1\n1 2 3\n2 1 5\n", "1", "2"), 5);
  EXPECT_THAT(must(read("from,to\na,b\nb,a\na,a\n")).notices,
              ElementsAre(HasSubstr("self-loops at 'a'"), HasSubstr("1 parallel link")));
}

TEST_F(Files, DecimalWeightsAddUpExactly) {
  EXPECT_EQ(delay("from,to,delay\na,b,0.1\nb,c,0.2\n", "a", "c"), 0.3);
}

TEST_F(Files, KilometresFollowTheGlobeAndNameNodesWithoutCoordinates) {
  const char* const text =
      "graph [ node [ id 0 label \"West\" Latitude 0 Longitude 179 ] node [ id 1 label \"Sea\" ]"
      "node [ id 2 label \"East\" Latitude 0 Longitude -179 ]"
      "edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]";
  EXPECT_THAT(failure(Network::measure(must(read(text)), {Metric::kilometres})),
              AllOf(HasSubstr("none for 'Sea'"), HasSubstr("--estimate-positions")));
  EXPECT_NEAR(delay(text, "West", "East", {Metric::kilometres, true}), 2 * 111.195, 0.01);
}

TEST_F(Files, RepeatedLabelsAreToldApartByTheirIds) {
  const Topology topology =
      must(read("graph [ node [ id 1 label \"BBN\" ] node [ id 2 label \"BBN\" ] node [ id 3 label "
                "\"K&#246;ln\" ] ]"));
  EXPECT_THAT(failure(topology.find("bbn")), HasSubstr("'BBN#1' and 'BBN#2'"));
  EXPECT_EQ(must(topology.find("BBN#2")), 1);
  EXPECT_EQ(must(topology.find("1")), 0);
  EXPECT_EQ(must(topology.find("köln")), 2);
  EXPECT_THAT(failure(topology.find("Koln")), HasSubstr("did you mean 'köln'"));
}

TEST_F(Files, FaultsAreNamedWithTheirLine) {
  for (const auto& [text, message] : std::initializer_list<std::pair<const char*, const char*>>{
           {"", "has no nodes"},
           {"from,to,delay\na,b,-1\n", ":2: '-1' is not a number"},
           {"from,to,delay\na,b,\"1,234\"\n", "decimals or thousands"},
           {"from,to\na,b\nc\n", ":3: the row has no 'to'"},
           {"from,to\nK\xf6ln,b\n", "not UTF-8"},
           {"from,delay\na,1\n", "the header lacks a column"},
           {"3 2 1\n1 2 5\n", "announces 2 links"},
           {"3 1 1\n1 4 5\n", ":2: the link ends at '4'"},
           {"99999999999 0 1\n", "at most 1000 nodes"},
           {"graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", ":3: two nodes have the id '1'"},
           {"graph [ node [ id 1 label \"a ]", "cut short"},
           {"<graphml>\n<graph>\n<node id='1'>\n</graph>", ":4: the XML is broken"},
           {"<html/>", "export it as GraphML"}}) {
    EXPECT_THAT(failure(read(text)), HasSubstr(message)) << text;
  }
  EXPECT_THAT(failure(Network::measure(must(read("from,to,delay\na,b,1\nb,c\n")))),
              HasSubstr("between 'b' and 'c'"));
}

TEST_F(Files, SizesNeedAUnitInTheCellOrTheHeading) {
  const auto rows =
      must(read_sites(saved("Site;Room (GB);Fixed cost;Notes\na;1,5;1.000,5\nb;2TB\n"), notices));
  EXPECT_EQ(rows[0].room, 1'500'000'000);
  EXPECT_EQ(rows[0].fixed_cost, 1000.5);
  EXPECT_EQ(rows[1].room, 2'000'000'000'000);
  EXPECT_EQ(rows[1].cost, std::nullopt);
  EXPECT_THAT(notices, Contains(HasSubstr("Ignored 'Notes'")));
  EXPECT_THAT(failure(read_sites(saved("site,room\na,5\n"), notices)), HasSubstr("has no unit"));
}

class Zoo : public test::WithSampleData {};

TEST_F(Zoo, FilesHaveTheirKnownShapes) {
  for (const auto& [file, shape] : {std::pair{"Arpanet19728.graphml", "29 32 1 9"},
                                    {"Arpanet19728.gml", "29 32 1 9"},
                                    {"Abilene.graphml", "11 14 1 5"},
                                    {"Ntt.graphml", "47 63 16 6"},
                                    {"Interoute.gml", "110 146 1 17"}}) {
    const Topology topology = must(read_topology(sample("topologies") / file));
    const Network largest = must(Network::measure(topology.largest_part()));
    double diameter = 0;
    for (std::size_t node = 0; node < largest.size(); ++node) {
      diameter = std::max(diameter, std::ranges::max(largest.delays_from(node)));
    }
    EXPECT_EQ(fmt::format("{} {} {} {}", topology.nodes.size(), topology.links.size(),
                          topology.parts().size(), diameter),
              shape)
        << file;
  }
}

}  // namespace
}  // namespace millrace::topology
