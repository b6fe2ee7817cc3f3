// A stored video, indexed for serving.
#pragma once

#include <unordered_map>

#include "millrace/common/transfer/stored_video.h"

namespace millrace::gateway {

class VideoIndex {
 public:
  explicit VideoIndex(std::shared_ptr<transfer::StoredVideo> stored);

  [[nodiscard]] const std::shared_ptr<transfer::StoredVideo>& stored() const { return stored_; }
  [[nodiscard]] UploadId upload() const;
  [[nodiscard]] bool raw() const { return stored_->record.raw(); }

  // A file's number. A raw title has only file 0.
  [[nodiscard]] std::optional<std::size_t> find(std::string_view path) const;
  [[nodiscard]] std::uint64_t size(std::size_t file) const;
  [[nodiscard]] std::string_view type(std::size_t file) const;
  [[nodiscard]] std::string entity_tag(std::size_t file) const;

  // How long a stripe may take. HTTP does not say how full a player's buffer is, but a player
  // keeps pace if each segment comes within its own duration, and can do nothing without its
  // playlists and headers. A raw file can wait.
  [[nodiscard]] Seconds time_allowed(std::size_t stripe) const { return time_allowed_[stripe]; }

 private:
  std::shared_ptr<transfer::StoredVideo> stored_;
  std::unordered_map<std::string_view, std::size_t> files_;
  std::vector<Seconds> time_allowed_;
};

}  // namespace millrace::gateway
