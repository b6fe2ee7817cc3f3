// A program's command line. CLI11 does the parsing, behind this header because it is slow to
// compile; values are read by our own parsers, so that they carry units and their errors a cure.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "millrace/common/base/result.h"

namespace CLI {  // NOLINT(readability-identifier-naming): CLI11's own name
class App;
}

namespace millrace {

inline constexpr int exit_failure = 1;
inline constexpr int exit_wrong_call = 2;

// As the `code` of a failure under --json: "not_found".
std::string_view error_code_name(ErrorCode code);

// Takes one value from the command line and stores it.
using Take = std::function<Status(std::string_view)>;

enum class Occurs { optional, required, repeated };

struct Usage {
  std::string name;
  std::string summary;
  std::string example{};
};

// The flags of a program, or of one of its commands. What they store into must outlive parse().
class Flags {
 public:
  explicit Flags(const Usage& usage);
  Flags(const Flags&) = delete;
  ~Flags();

  Flags& command(const Usage& usage);

  // `name` is "--rate" for a flag, or "PATH" for a positional argument.
  void option(const std::string& name, const std::string& placeholder, const std::string& help,
              Take take, Occurs occurs = Occurs::optional);
  void toggle(const std::string& name, const std::string& help, bool& on);

  // As above, but an absent flag is read from its variable: MILLRACE_RATE for --rate.
  void setting(const std::string& name, const std::string& placeholder, const std::string& help,
               Take take, Occurs occurs = Occurs::optional);
  void toggle_setting(const std::string& name, const std::string& help, bool& on);

  // If the user types `mistake`, a flag that this command lacks, the error suggests `flag`. An
  // empty `mistake` stands for a surplus positional argument.
  void point(const std::string& mistake, const std::string& flag);

  // Returns an exit status if the program should end here: after --help, or a wrong call.
  std::optional<int> parse(int argc, const char* const* argv);

  // Reports a wrong call that parse() could not see, as it would. Returns the exit status.
  [[nodiscard]] int refuse(std::string_view message) const;

  // Whether this command was the one called.
  [[nodiscard]] bool chosen() const;

 private:
  struct Value {
    std::string name;
    std::string variable;
    Take take;
    Occurs occurs;
    std::vector<std::string> given{};
    bool takes_word = false;  // A flag that is followed by its value.
  };

  Flags(CLI::App& app, std::string path);
  void add(Value value, const std::string& placeholder, std::string help);
  Flags& innermost_chosen();
  [[nodiscard]] const Value* find_flag(std::string_view name) const;
  [[nodiscard]] std::string home_for_argument() const;
  [[nodiscard]] Status refuse_leftovers() const;
  [[nodiscard]] Status refuse_missing_values(std::span<const char* const> words) const;
  Status take_values();

  std::shared_ptr<CLI::App> root_;
  CLI::App* app_;
  std::string path_;  // "millrace cluster up"
  std::list<Value> values_;
  std::map<std::string, std::string> pointers_;  // From a mistake to the flag that was meant.
  std::vector<std::unique_ptr<Flags>> commands_;
};

// Stores what `parse` makes of the value: into(delay, parse_duration).
template <class Target, class Parse>
Take into(Target& target, Parse parse) {
  return [&target, parse](std::string_view text) -> Status {
    auto value = parse(text);
    if (!value) return value.error();
    target = std::move(*value);
    return {};
  };
}

Take into(std::string& target);
Take into(std::vector<std::string>& target);  // For a repeated option.
Take into(std::filesystem::path& target);     // Refuses an empty one.

// Parsers for into().
Result<bool> parse_switch(std::string_view text);
std::function<Result<double>(std::string_view)> number_between(double least, double most);
std::function<Result<int>(std::string_view)> whole_number_between(int least, int most);

}  // namespace millrace
