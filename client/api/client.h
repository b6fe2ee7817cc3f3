// Millrace's client library. This is the one header to include.
//
// The interface is this header, types.h, and Result, Status, Error, ErrorCode, Code, Seconds and
// forever. Whatever else the installed headers declare may change in any release.
#pragma once

#include <memory>
#include <stop_token>

#include "millrace/client/api/types.h"
#include "millrace/common/base/result.h"

namespace millrace {

// Every call blocks until it is done, and does its work on the calling thread. One thread at a
// time may use a Client; any number of Clients may work at once. Failures are returned, not thrown.
class Client {
 public:
  // Nothing is contacted until the first call. Once `stop` is requested, a call that is under way
  // tidies up and fails with `cancelled`, and so does every later one.
  static Result<Client> connect(const ClusterAddress& address, std::stop_token stop = {});
  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  ~Client();

  // Stores a media file, packaged HLS or DASH, or with `raw` any file; "-" is standard input. When
  // this succeeds, all shards are on their disks. Until then the video is invisible, and a failure
  // leaves nothing.
  Result<VideoInfo> put(const std::filesystem::path& input, const std::string& name,
                        const PutOptions& options = {});

  // Writes a raw file to `out`, or a video into the folder `out`, starting at index.m3u8. A failure
  // leaves `out` as it was. With `salvage` it succeeds even if parts are lost: check `missing`.
  Result<Retrieved> get(const std::string& name, const std::filesystem::path& out,
                        const GetOptions& options = {});

  // Predicts the stall, then plays the video to its end on a real clock, and measures it.
  Result<Playback> play(const std::string& name, const PlayOptions& options = {});

  Result<VideoInfo> stat(const std::string& name);

  // In rising bit rate; none for a raw file. Unlike stat, it reads from the chunk servers.
  Result<std::vector<RenditionInfo>> renditions(const std::string& name);

  Result<std::vector<VideoInfo>> list();  // By name.
  Result<std::vector<VideoInfo>> list_with_prefix(const std::string& prefix);

  // The space is freed at once on the servers that are up, and on the others when they return.
  Status remove(const std::string& name);

  Result<ClusterInfo> status();

  // Has the servers read every chunk, and returns when the damage that they found is repaired or
  // cannot be.
  Result<Scrubbed> scrub(const ScrubOptions& options = {});

  // The drain goes on, across restarts too, if this call does not see its end.
  Result<Drained> drain(const std::string& server, const DrainOptions& options = {});
  Status cancel_drain(const std::string& server);

  // Stores the video under another code, while readers go on. The recode continues, across
  // restarts too, if this call does not see its end. Asking for the present code ends it.
  Result<VideoInfo> recode(const std::string& name, Code code, const RecodeOptions& options = {});

  // Takes a server that is empty and stopped off the list.
  Status forget(const std::string& server);

  // Adds to the catalog the videos that the servers hold and it lacks. It can be repeated.
  Result<Recovered> recover(const RecoverOptions& options = {});

 private:
  struct State;
  explicit Client(std::unique_ptr<State> state);

  std::unique_ptr<State> state_;
};

}  // namespace millrace
