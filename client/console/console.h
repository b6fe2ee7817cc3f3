// A command's output: its result goes to standard output, and all else to standard error.
#pragma once

#include <boost/json/object.hpp>

#include <mutex>
#include <stop_token>
#include <string>
#include <string_view>

#include "millrace/common/base/units.h"

namespace millrace::console {

// Any thread may call any of this.
class Console {
 public:
  Console(bool json, std::stop_token stop);
  ~Console();

  // Requested by Ctrl-C.
  [[nodiscard]] std::stop_token stop() const { return stop_; }

  // Prints `json` under --json, and `text` otherwise. A command does this once. A number that is
  // not finite becomes null.
  void result(const boost::json::object& json, std::string_view text);

  // A line for the user that is not part of the result. It is made printable.
  void notice(std::string_view line);

  // Redraws the progress bar: "label [####    ] 50% detail". Call it as often as you like. Where
  // standard error is no terminal, it prints a plain line every ten seconds instead.
  void progress(std::string_view label, double fraction, std::string_view detail = {});

  // Reports the error, as JSON too if a script is waiting for that, and returns the exit status.
  int fail(const Error& error);

 private:
  void erase_bar();

  bool json_;
  std::stop_token stop_;
  bool terminal_;
  std::mutex mutex_;
  bool has_result_ = false;
  bool bar_drawn_ = false;
  Seconds last_progress_;
};

}  // namespace millrace::console
