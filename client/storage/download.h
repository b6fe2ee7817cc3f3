// Reading a whole video back to the disk.
#pragma once

#include <filesystem>
#include <functional>

#include "millrace/common/transfer/stored_video.h"

namespace millrace::storage {

struct Download {
  // For a raw file, the file to write, or a folder to put it in. For a video, a folder.
  std::filesystem::path out;
  // Whether to replace files in that folder that differ from the video's.
  bool overwrite = false;
  std::function<void(std::uint64_t done, std::uint64_t total)> progress{};
  // If given, bytes that cannot be read are written as zeros, and this is told of them in order.
  std::function<void(const std::string& file, std::uint64_t offset, std::uint64_t bytes)>
      on_missing{};
};

// Nothing appears at `out` until all has been read and verified, unless it is a pipe or a device.
// Returns the path of the raw file, or of the video's index.m3u8.
Task<Result<std::filesystem::path>> download(cluster::Cluster& cluster,
                                             std::shared_ptr<transfer::StoredVideo> video,
                                             Download request);

}  // namespace millrace::storage
