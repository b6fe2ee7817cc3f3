// Upper bounds on the stall. Theorems and equations are those of Al-Abbasi and Aggarwal, "Video
// Streaming in Distributed Erasure-coded Storage Systems: Stall Duration Analysis". The exponent t
// is the paper's auxiliary variable: every t gives a bound, and we take the best for each video.
#include <boost/math/tools/minima.hpp>

#include <algorithm>
#include <cmath>
#include <limits>

#include "millrace/common/model/network.h"
#include "millrace/common/model/predict.h"

namespace millrace::model {
namespace {

constexpr double log_of_zero = -std::numeric_limits<double>::infinity();

// log(exp(a) + exp(b)), without overflow.
double log_add(double a, double b) {
  const auto [low, high] = std::minmax(a, b);
  return low == log_of_zero ? high : high + std::log1p(std::exp(low - high));
}

// The least value between two ends, of a function that falls and then rises.
double least_between(double low, double high, auto function) {
  constexpr int bits = 16;
  return boost::math::tools::brent_find_minima(function, low, high, bits).second;
}

// The bounds for the viewings of one video.
class VideoBounds {
 public:
  VideoBounds(const Network& network, const Viewing& viewing, Seconds threshold)
      : queues_(network.queues), viewing_(viewing), threshold_(threshold.count()) {}

  // Equations 25 and 30.
  [[nodiscard]] Stall published() const {
    double needed = 0;
    for (const ReadHolder& source : viewing_.sources) needed += source.probability;
    const double log_needed = std::log(needed);
    const double mean = least_over_exponents(
        [&](double t) { return log_add(log_needed, log_sum(t, Wait::with_a_service)) / t; });
    const double log_tail = least_over_exponents([&](double t) {
      const double discount = t * viewing_.timetable.last_deadline();
      return log_add(log_needed, log_sum(t, Wait::with_a_service) - discount) - t * threshold_;
    });
    return {Seconds(mean), exp_of_tail(log_tail)};
  }

  // The stall is the greatest of zero and each chunk's wait plus lateness, so exp(t * stall) is at
  // most 1 plus the sum over chunks. Jensen's inequality gives the mean, and Markov's the tail.
  [[nodiscard]] Stall corrected() const {
    const double mean =
        least_over_exponents([&](double t) { return log_add(0, log_sum(t, Wait::alone)) / t; });
    const double log_tail =
        least_over_exponents([&](double t) { return log_sum(t, Wait::alone) - t * threshold_; });
    return {Seconds(mean), exp_of_tail(log_tail)};
  }

  [[nodiscard]] Stall tightest() const {
    const Stall first = corrected();
    const Stall second = kingman();
    return {std::min(first.mean, second.mean), std::min({first.tail, second.tail, 1.0})};
  }

 private:
  // Equation 18 adds one more job's service to the wait.
  enum class Wait : std::uint8_t { alone, with_a_service };

  static double exp_of_tail(double log_tail) { return std::exp(std::min(log_tail, 600.0)); }

  // The logarithm of the sum over servers of pi_ij H_ij.
  [[nodiscard]] double log_sum(double t, Wait wait) const {
    double sum = log_of_zero;
    for (const ReadHolder& source : viewing_.sources) {
      const Queue& queue = queues_[source.server];
      sum = log_add(sum, std::log(source.probability) + queue.log_wait_mgf(t) +
                             (wait == Wait::with_a_service ? queue.log_service_mgf(t) : 0) +
                             viewing_.timetable.log_lateness_mgf_sum(source.pace, t));
    }
    return sum;
  }

  // Over all t that meet constraint 49 at the video's servers.
  [[nodiscard]] double least_over_exponents(auto function) const {
    double limit = std::numeric_limits<double>::infinity();
    for (const ReadHolder& source : viewing_.sources) {
      limit = std::min(limit, queues_[source.server].decay_rate());
    }
    return least_between(-30, -1e-9, [&](double u) { return function(limit * std::exp(u)); });
  }

  // Bounds log E[exp(t * V)], where V is the worst lateness of a viewing's chunks at one server.
  //
  // The paper's sum over chunks is loose when t is small. So take any s between t and the rate of
  // the exponential part. If each such part is replaced by log(E[exp(sX)]) / s, then by Ville's
  // inequality V exceeds the worst lateness so found by no more than an exponential time of rate s.
  [[nodiscard]] double log_worst_lateness_mgf(const ChunkTime& pace, double t) const {
    const Timetable& timetable = viewing_.timetable;
    if (pace.exponential == 0) return t * timetable.worst_lateness(pace, 0);
    const double by_sum = timetable.log_lateness_mgf_sum(pace, t);
    if (t * pace.exponential > 0.99) return by_sum;  // There is no room for s.
    return std::min(by_sum, least_between(1e-6, 1 - 1e-6, [&](double part) {
                      const double s = std::lerp(t, 1 / pace.exponential, part);
                      const double random_part = log_exponential_mgf(pace.exponential, s) / s;
                      return t * timetable.worst_lateness(pace, random_part) - std::log1p(-t / s);
                    }));
  }

  // Gives each server its own decay rate d as the exponent. By Kingman's inequality, it makes a
  // viewing stall for x or more with probability at most exp(-d * x) * E[exp(d * V)]. The tail is
  // at most the sum of these, and the mean is the tail's integral.
  [[nodiscard]] Stall kingman() const {
    struct Term {
      double probability;
      double decay;
      double log_factor;
    };
    std::vector<Term> terms;
    double tail = 0;
    double far = 0;  // From here on the sum is at most 1.
    const double log_count = std::log(static_cast<double>(viewing_.sources.size()));
    for (const ReadHolder& source : viewing_.sources) {
      const double decay = queues_[source.server].decay_rate();
      const double log_factor = log_worst_lateness_mgf(source.pace, decay);
      terms.push_back({source.probability, decay, log_factor});
      tail += source.probability * std::exp(std::min(0.0, log_factor - decay * threshold_));
      far = std::max(far, (log_factor + log_count) / decay);
    }
    // Take the tail to be 1 up to x, and the sum beyond. Any x will do; the best is where they
    // meet.
    const auto at = [](const Term& term, double x) {
      return term.probability * std::exp(term.log_factor - term.decay * x);
    };
    for (double near = 0; far - near > 1e-9 * (1 + far);) {
      const double middle = (near + far) / 2;
      double sum = 0;
      for (const Term& term : terms) sum += at(term, middle);
      (sum > 1 ? near : far) = middle;
    }
    double mean = far;
    for (const Term& term : terms) mean += at(term, far) / term.decay;
    return {Seconds(mean), tail};
  }

  const std::vector<Queue>& queues_;
  const Viewing& viewing_;
  double threshold_;
};

Prediction average_bound(const System& system, Stall (VideoBounds::*of_video)() const) {
  std::vector<std::size_t> overloaded = overloaded_servers(system);
  if (!overloaded.empty()) return {std::nullopt, std::move(overloaded)};
  const Network network(system);
  Stall total;
  for (const Viewing& viewing : network.viewings) {
    const Stall stall = (VideoBounds(network, viewing, system.tail_threshold).*of_video)();
    total.mean += viewing.share * stall.mean;
    total.tail += viewing.share * stall.tail;
  }
  total.tail = tail_at(system.tail_threshold, total.tail);
  return {total, {}};
}

}  // namespace

Prediction bound(const System& system) {
  Prediction prediction = average_bound(system, &VideoBounds::tightest);
  // The videos' shares may sum to a hair over 1.
  if (prediction.stall) prediction.stall->tail = std::min(prediction.stall->tail, 1.0);
  return prediction;
}

Prediction published_bound(const System& system) {
  return average_bound(system, &VideoBounds::published);
}

Prediction corrected_bound(const System& system) {
  return average_bound(system, &VideoBounds::corrected);
}

}  // namespace millrace::model
