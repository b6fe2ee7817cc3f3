// What `plan sites` found, as JSON, as text and as a page.
#pragma once

#include <boost/json/object.hpp>

#include "millrace/client/report/page.h"
#include "millrace/common/siting/planner.h"

namespace millrace::sites {

struct Answer {
  siting::Problem problem;
  siting::Request request;
  siting::Plan plan{};
  std::vector<siting::Strategy> strategies{};  // To compare. The first is the plan.
};

// How one place is served. A place with no demand is served too, if it is in reach.
struct Served {
  double demand = 0;  // Its share of the requests.
  double mean_delay = 0;
  double max_delay = 0;  // Over the objects.
  std::size_t site = 0;  // The nearest that stores anything, as an index of the problem's.
  bool pays = false;     // For transmission.
};

std::vector<Served> places_of(const Answer& answer);
std::vector<std::size_t> chosen_sites(const siting::Problem& problem, const siting::Plan& plan);

// "The cheapest placement with a worst delay of at most 3 hops"
std::string question_of(const Answer& answer);
std::vector<report::Table> tables_of(const Answer& answer);

std::string text_of(const Answer& answer);
boost::json::object to_json(const Answer& answer);

// For its plot it solves further problems, until the search budget runs out.
report::Page page_of(const Answer& answer, const std::string& file_name,
                     const siting::SearchBudget& budget);

}  // namespace millrace::sites
