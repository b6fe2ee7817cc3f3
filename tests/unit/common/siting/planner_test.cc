#include "millrace/common/siting/copies.h"
#include "millrace/tests/support/sample_data.h"
#include "problems.h"

namespace millrace::siting {
namespace {

using test::failure;
using test::must;
using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

topology::Topology line_of(std::size_t nodes) {
  topology::Topology graph = numbered_nodes(nodes);
  for (std::size_t i = 1; i < nodes; ++i) graph.links.push_back({i - 1, i});
  return graph;
}

std::vector<topology::ObjectRow> zipf_objects(int count) {
  std::vector<topology::ObjectRow> objects;
  for (int k = 1; k <= count; ++k) objects.push_back({"", std::to_string(k)});
  rank_by_zipf(objects, 1);
  return objects;
}

class Published : public test::WithSampleData {
 protected:
  static topology::Topology graph(const char* file) {
    return must(topology::read_topology(sample("topologies") / file));
  }
};

TEST_F(Published, ArpanetHasItsEnumeratedOptima) {
  const Problem problem = problem_on(graph("Arpanet19728.graphml"));
  constexpr std::array means{3.8966, 2.4138, 1.7931, 1.4483, 1.2069};
  constexpr std::array worsts{7, 4, 3, 3, 2};
  for (std::size_t h = 1; h <= 5; ++h) {
    EXPECT_NEAR(must(plan(problem, {.replicas = h}, {})).figures.mean, means[h - 1], 5e-5);
    const Plan center = must(plan(problem, {.replicas = h, .minimize = &Figures::worst}, {}));
    EXPECT_EQ(center.figures.worst, worsts[h - 1]);
    EXPECT_EQ(center.figures.sites, h);
  }
  EXPECT_EQ(must(plan(problem, {{.max_delay = 3}}, {})).figures.sites, 3);
  EXPECT_NEAR(must(plan(problem, {{.mean_delay = 3}}, {})).figures.mean, means[1], 5e-5);
}

TEST_F(Published, OrLibraryProblemsReachTheirOptima) {
  struct Known {
    const char* file;
    std::size_t replicas;
    double median;
    double center;
  };
  for (const auto& [file, replicas, median, center] :
       {Known{"pmed1.txt", 5, 5819, 127}, Known{"pmed2.txt", 10, 4093, 98},
        Known{"pmed3.txt", 10, 4250, 93}, Known{"pmed4.txt", 20, 3034, 74},
        Known{"pmed5.txt", 33, 1355, 48}}) {
    const Problem problem = problem_on(graph(file));
    Goal goal{.least = &Figures::mean};
    goal.limits.sites = static_cast<double>(replicas);
    EXPECT_NEAR(100 * figures_of(problem, *optimize(problem, goal, {}).placement).mean, median,
                1e-6);
    goal.least = &Figures::worst;
    EXPECT_EQ(figures_of(problem, *optimize(problem, goal, {}).placement).worst, center) << file;
  }
}

// The search is cut short after so many looks at the clock, which does not depend on the machine.
TEST_F(Published, ASearchThatIsCutShortHasAValidPlanAndBound) {
  const Problem problem = problem_on(graph("pmed2.txt"));
  Goal goal{.least = &Figures::mean};
  goal.limits.sites = 10;
  for (const int looks : {1, 30, 300, 700}) {
    SearchBudget budget;
    budget.on_progress = [&budget, left = looks]() mutable {
      if (--left == 0) budget.deadline = steady_now();
    };
    const Found found = optimize(problem, goal, budget);
    ASSERT_TRUE(found.placement);
    EXPECT_TRUE(keeps(problem, *found.placement, goal.limits));
    EXPECT_FALSE(found.proven) << looks;
    EXPECT_LE(found.bound, 40.93);
    EXPECT_GT(found.bound, looks < 300 ? -1 : 40);
  }
}

TEST(PartialReplication, TakesEightCopiesInThePapersExample) {
  constexpr std::array delays{3.32, 2.34, 1.87, 1.64, 1.40, 1.23, 1.13};  // Table 2.
  const std::vector<ObjectDemand> titles{{1, 0.48}, {1, 0.24}, {1, 0.16}, {1, 0.12}};
  Goal goal{.least = &Figures::storage};
  goal.limits.mean = 2.30;
  EXPECT_THAT(choose_copies(delays, std::vector<ObjectDemand>{{4, 1}}, goal, {}).counts,
              ElementsAre(3));
  const auto fewest = choose_copies(delays, titles, goal, {}).counts;
  EXPECT_EQ(fewest[0] + fewest[1] + fewest[2] + fewest[3], 8);
  goal.least = &Figures::mean;
  goal.limits.storage = 8;
  EXPECT_THAT(choose_copies(delays, titles, goal, {}).counts, ElementsAre(3, 2, 2, 1));
}

TEST(CapacityPlanning, EachHeuristicFollowsItsRuleAndNoneBeatsTheOptimum) {
  for (const double fixed_cost : {0, 1, 100}) {
    Problem problem = problem_on(line_of(12), zipf_objects(4));
    for (Site& site : problem.sites) site.fixed_cost = fixed_cost;
    const auto strategies = plan_capacity(problem, {.mean_delay = 1.3}, {});
    const auto of = [&](std::string_view name) {
      return must(std::ranges::find(strategies, name, &Strategy::name)->plan).figures;
    };
    for (const char* name : {"full", "greedy", "conservative"}) {
      EXPECT_LE(of("optimum").cost, of(name).cost);
      EXPECT_LE(of("greedy").storage, of(name).storage);
      EXPECT_LE(of("conservative").sites, of(name).sites);
      EXPECT_LE(of(name).mean, 1.3);
    }
    EXPECT_EQ(of("full").storage, of("full").sites * 4 * gigabyte);
    EXPECT_LT(of("conservative").storage, of("full").storage);
    if (fixed_cost != 1) {
      EXPECT_EQ(of("optimum").cost, of(fixed_cost == 0 ? "greedy" : "conservative").cost);
    }
  }
}

TEST(Impossible, TheMessageHasTheBestThatIsPossible) {
  Problem problem = problem_on(line_of(5));
  problem.sites.resize(2);
  EXPECT_THAT(failure(plan(problem, {{.max_delay = 1}}, {})),
              AllOf(HasSubstr("the best possible is 3 hops"), HasSubstr("'3' and '4'")));
  EXPECT_THAT(failure(plan(problem, {{3, 1}}, {})), HasSubstr("the best possible is 1.2 hops"));
  EXPECT_THAT(failure(plan(problem, {{.tail_delay = 2}}, {})),
              HasSubstr("the best possible is 0.2"));
  for (Site& site : problem.sites) site.room = 0.5 * gigabyte;
  EXPECT_THAT(failure(plan(problem, {{.max_delay = 9}}, {})),
              HasSubstr("no site has room for 1 GB"));
}

TEST(Impossible, TheBestTakesRoomIntoAccount) {
  Problem problem = problem_on(line_of(3), zipf_objects(2));
  for (Site& site : problem.sites) site.room = gigabyte;
  EXPECT_THAT(failure(plan(problem, {.guarantee = {.max_delay = 0}, .partial = true}, {})),
              HasSubstr("the best possible is 1 hop"));
}

TEST(Disconnected, EachPartGetsACopyOrIsNamed) {
  topology::Topology graph = line_of(5);
  graph.links.pop_back();
  Problem problem = problem_on(graph);
  EXPECT_EQ(must(plan(problem, {{.max_delay = 2}}, {})).figures.sites, 2);
  EXPECT_THAT(failure(plan(problem, {.replicas = 1}, {})),
              AllOf(HasSubstr("'4'"), HasSubstr("--replicas 2")));
  problem.sites.pop_back();
  EXPECT_THAT(failure(plan(problem, {{.mean_delay = 9}}, {})), HasSubstr("no link leads from '4'"));
}

}  // namespace
}  // namespace millrace::siting
