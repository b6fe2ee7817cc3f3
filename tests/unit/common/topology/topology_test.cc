#include <fmt/core.h>

#include "millrace/common/base/files.h"
#include "millrace/common/base/random.h"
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

TEST_F(Files, MatricesJsonUnitsAndOtherNamesGiveTheSameDelays) {
  for (const char* text :
       {",1,2,3\n1,0,1.5,9\n2,1.5,0,2\n3,9,2,0\n",
        "Pings\nfrom;1;2;3\n3;9;2;-\n1;-;1,5;9\n2;1,5;-;2\n",
        "1 2 3\n1 0 1.5 9\n2 1.5 0 2\n3 9 2 0\n",
        ",1,2,3,Remarks\n1,0,1.5,9,new\n2,1.5,0,2\n3,9,2,0\n", "x,1,2,3\n1\n2,1500us\n3,NA,2ms\n",
        "0 1.5 9 0\n1.5 0 2 0\n9 2 0 7\n0 0 7 0\n",
        "from,to,LinkDelay\n1,2,1.5 ms\n2,3,0.002s\n1,3,9000\u00b5s\n",
        "from,to,delay (ms)\n1,2,1.5\n2,3,0.002s\n", "from,to,dist\n1,2,1500m\n2,3,2km\n",
        R"({"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "edges": [
               {"source": 1, "target": 2, "delay_ms": 1.5}, {"source": 2, "target": 3, "delay_ms": 2}]})",
        R"({"nodes": [{"id": "a", "name": "1"}, {"id": "b"}, {"id": "c", "name": "3"}], "links": [
               {"source": 0, "target": 1, "weight": 1.5}, {"source": 1, "target": 2, "weight": 2}]})",
        R"({"nodes": [{"id": 1}, {"id": 2}, {"id": 3}], "adjacency": [[{"id": 2, "rtt": 1.5}],
               [{"id": 1, "rtt": 1.5}, {"id": 3, "rtt": 2}], [{"id": 2, "rtt": 2}]]})"}) {
    EXPECT_EQ(delay(text, "3", "1"), 3.5) << text;
  }
}

TEST_F(Files, AListOfLinksIsNeverTakenForAMatrix) {
  EXPECT_EQ(delay("1,2,3\n2,3,1\n3,1,9\n", "1", "3"), 4);
  EXPECT_EQ(delay("0,1,5\n1,0,5\n1,2,0\n", "0", "2"), 5);
}

TEST_F(Files, HopsGetAWarningIfTheLinksCarryANumberThatAFlagCanChoose) {
  for (const char* text :
       {"from,to,Lag,note\na,b,7,x\n",
        "graph [ node [ id a ] node [ id b ] edge [ id 1 source a target b lag 7 ] ]"}) {
    EXPECT_THAT(must(Network::measure(must(read(text)))).topology().notices,
                Contains(testing::ContainsRegex("hops, although the links have '[Ll]ag'[.]")));
    EXPECT_THAT(must(Network::measure(must(read(text)), {Metric::hops})).topology().notices,
                testing::Not(Contains(HasSubstr("hops"))));
    EXPECT_EQ(must(read_topology(saved(text), "LAG")).links.at(0).weight, 7);
    EXPECT_THAT(failure(read_topology(saved(text), "lug")), HasSubstr("give --weight one of"));
  }
}

TEST_F(Files, SpellingsOfANameAreOneNodeUnlessTheFileTellsThemApart) {
  const Topology merged = must(read("from,to\nZ\u00fcrich,Bern\nZU\u0308RICH,Graz\n"));
  EXPECT_EQ(merged.nodes.size(), 3);
  EXPECT_EQ(must(merged.find("zu\u0308rich")), 0);
  EXPECT_THAT(merged.notices, Contains(HasSubstr("Merged names")));
  EXPECT_EQ(must(read("from,to\nab,AB\n")).nodes.size(), 2);
  EXPECT_EQ(must(read("from,to\na,b\nb,A\n")).nodes.size(), 3);
}

// One network, written as a list of links, as a matrix and as JSON.
std::array<std::string, 3> random_network(Random& random) {
  const std::size_t size = 3 + random.below(8);
  std::string list = "from,to,delay\n";
  std::string matrix;
  std::string rows;
  std::string nodes;
  std::string links;
  for (std::size_t to = 0; to < size; ++to) {
    matrix += fmt::format(",n{}", to);
    rows += fmt::format("\nn{}", to);
    nodes += fmt::format(R"({}{{"id": "n{}"}})", to == 0 ? "" : ",", to);
    for (std::size_t from = 0; from < to; ++from) {
      rows += ",";
      if (from + 1 != to && random.below(2) == 0) continue;
      const std::size_t ms = 1 + random.below(900);
      list += fmt::format("n{},N{},{}\n", from, to, ms);
      rows += fmt::format("{}us", 1000 * ms);
      links += fmt::format(R"({}{{"source": "n{}", "target": "n{}", "latency": "{} ms"}})",
                           links.empty() ? "" : ",", from, to, ms);
    }
  }
  return {list, matrix + rows, fmt::format(R"({{"nodes": [{}], "links": [{}]}})", nodes, links)};
}

TEST_F(Files, RandomNetworksAreTheSameInEveryForm) {
  for (std::uint64_t seed = 1; seed <= 100; ++seed) {
    Random random(seed);
    std::vector<std::vector<double>> delays;
    for (const std::string& text : random_network(random)) {
      const Network network = must(Network::measure(must(parse_topology("net", text))));
      std::vector<double>& all = delays.emplace_back();
      for (std::size_t node = 0; node < network.size(); ++node) {
        std::ranges::copy(network.delays_from(node), std::back_inserter(all));
      }
    }
    EXPECT_THAT(delays, testing::Each(delays.front())) << "seed " << seed;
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
           {"from,to,delay\na,b,5ms\nb,c,7\n", ":3: '7' has no unit"},
           {"from,to,delay\na,b,5ms\nb,c,7km\n", ":3: '7km' cannot be converted to ms"},
           {",a,b,c\na,0,1,2\nb,1,0,3\n", "a matrix of 2 rows and 3 columns"},
           {",a,b,c\na,0,1,2\nb,1,0,3\nd,2,3,0\n", ":4: the matrix has a row for 'd'"},
           {",a,b\na,0,soon\nb,1,0\n", ":2: 'soon' is not a number"},
           {R"({"nodes": [{"id": 1}], "links": [{"source": 1}]})",
            "entry 1: the link has no target"},
           {R"({"nodes": [)", "the JSON is broken"},
           {R"({"cities": []})", "node_link_data"},
           {"from,to,Delay (ms)\na,b,low\n", ":2: 'low' is not a number"},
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
