// The XML that S3 answers with, and the two documents that its clients send. Pure.
#pragma once

#include "millrace/client/s3/fault.h"
#include "millrace/proto/objects.pb.h"

namespace millrace::s3 {

inline constexpr std::string_view xml_declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
inline constexpr std::size_t max_xml_bytes = 8 << 20;

// An element, built from its children in their order. Names are ours, and text is escaped.
class Xml {
 public:
  explicit Xml(std::string_view name) : name_(name) {}

  Xml& add(std::string_view name, std::string_view text);
  Xml& add(std::string_view name, std::uint64_t number);
  Xml& add(const Xml& child);
  Xml& add_flag(std::string_view name, bool flag) { return add(name, flag ? "true" : "false"); }
  Xml& add_time(std::string_view name, std::int64_t unix_ms);
  Xml& add_etag(const std::string& etag) { return add("ETag", '"' + etag + '"'); }
  Xml& add_checksum(const proto::Checksum& checksum);  // Unless it has no value.
  Xml& add_owner(std::string_view name = "Owner");

  // As the root, without the declaration.
  [[nodiscard]] std::string document() const;
  [[nodiscard]] http::Response response() const;

 private:
  std::string name_;
  std::string contents_;
};

Xml error_document(const Fault& fault, const std::string& request_id);

struct Deletion {
  struct Target {
    std::string key;
    std::optional<std::string> version;
  };
  std::vector<Target> targets;
  bool quiet = false;
};
Outcome<Deletion> parse_deletion(std::string_view document);

// The parts that a completion names, each with its number, its ETag and any checksum.
Outcome<std::vector<proto::ObjectSummary>> parse_completion(std::string_view document);

// Digits alone.
std::optional<std::uint64_t> parse_count(std::string_view text);

std::string_view without_quotes(std::string_view etag);

}  // namespace millrace::s3
