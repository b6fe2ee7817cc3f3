// A cluster's tokens, one for each role. Each is a hash of the next stronger one. So whoever holds
// a token can make and check the weaker ones but not the stronger, and no service keeps a list.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "millrace/common/access/role.h"
#include "millrace/common/base/result.h"

namespace millrace::access {

class Token {
 public:
  // The server token of a new cluster.
  static Token generate();

  // "millrace-ROLE-" and 64 hexadecimal digits. No error repeats the text.
  static Result<Token> parse(std::string_view text);
  static Result<Token> read(const std::filesystem::path& file);

  [[nodiscard]] Role role() const { return role_; }

  // The secret itself: for its file, and never for a message.
  [[nodiscard]] std::string reveal() const;

  // `role` is no stronger than this token's.
  [[nodiscard]] Token weakened_to(Role role) const;

  // Whether both are tokens of one cluster, whatever their roles.
  [[nodiscard]] bool same_cluster_as(const Token& other) const;

  // HMAC-SHA256, in hexadecimal. What is signed for one purpose is worthless for another.
  [[nodiscard]] std::string sign(std::string_view purpose, std::string_view message) const;

 private:
  Token(Role role, std::string secret) : role_(role), secret_(std::move(secret)) {}

  Role role_;
  std::string secret_;
};

// 64 hexadecimal digits that nobody can guess.
std::string fresh_secret();

// Compares in constant time.
bool same_secret(std::string_view a, std::string_view b);

}  // namespace millrace::access
