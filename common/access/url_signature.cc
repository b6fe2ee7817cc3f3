#include "millrace/common/access/url_signature.h"

#include <charconv>

#include "millrace/common/base/errors.h"
#include "millrace/common/base/units.h"

namespace millrace::access {

Moment calendar_now() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

std::string make_url_signature(const Token& token, std::string_view scope, Moment expiry) {
  constexpr std::size_t signature_digits = 32;
  const std::string until = std::to_string(expiry.time_since_epoch().count());
  const std::string signature =
      token.weakened_to(Role::read).sign("pass", fmt::format("{}\n{}", until, scope));
  return until + "-" + signature.substr(0, signature_digits);
}

Result<Moment> check_url_signature(const Token& token, std::string_view scope,
                                   std::string_view pass, Moment now) {
  std::int64_t until = 0;
  std::from_chars(pass.data(), pass.data() + pass.size(), until);
  const Moment expiry{std::chrono::seconds(until)};
  if (until < 0 || !same_secret(pass, make_url_signature(token, scope, expiry))) {
    return Error{ErrorCode::denied,
                 "this link is for something else, was changed, or is another cluster's"};
  }
  if (now < expiry) return expiry;
  return make_error(ErrorCode::denied, "this link expired {} ago; ask for a new one",
                    format_duration(now - expiry));
}

}  // namespace millrace::access
