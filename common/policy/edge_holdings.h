// Which edge holds which videos, and who is watching there. It records and decides nothing.
// Edges and videos are known by small numbers that the caller hands out.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

namespace millrace::policy {

inline constexpr std::size_t default_edge_slots = 4;
inline constexpr std::size_t max_edge_slots = 100'000;

struct EdgeSize {
  std::size_t slots = 0;  // The most videos it holds. With zero, only their bytes count.
  std::uint64_t bytes = std::numeric_limits<std::uint64_t>::max();
  std::size_t streams = 1;  // The viewers it serves at once.

  bool operator==(const EdgeSize&) const = default;

  [[nodiscard]] bool takes(std::size_t videos, std::uint64_t their_bytes) const {
    return (slots == 0 || videos <= slots) && their_bytes <= bytes;
  }

  // The room that a video takes: one slot if the edge has slots, and otherwise its bytes.
  [[nodiscard]] double room_for(std::uint64_t video_bytes) const {
    return slots > 0 ? 1 : static_cast<double>(video_bytes);
  }
};

// The stream of an edge that one viewer has.
struct EdgeStream {
  std::size_t edge = 0;
  std::size_t stream = 0;
};

// A video is to be copied to an edge, once those that make room for it have been deleted there.
struct Swap {
  std::size_t edge = 0;
  std::optional<std::size_t> video{};  // A plan may only delete.
  std::vector<std::size_t> evicted{};
};

class Holdings {
 public:
  struct Copy {
    std::size_t video = 0;
    bool ready = false;           // Until then it takes up room, and serves nobody.
    std::uint64_t last_used = 0;  // Later is larger.
  };
  struct Edge {
    EdgeSize size{.streams = 0};
    std::vector<Copy> copies{};
    std::vector<std::optional<std::size_t>> watched{};  // The video on each stream.
    std::size_t viewers = 0;
    std::size_t arriving = 0;  // Copies that are not ready.
    std::uint64_t bytes = 0;

    [[nodiscard]] bool open() const { return size.streams > 0; }
    [[nodiscard]] bool free() const { return viewers < size.streams; }
    [[nodiscard]] const Copy* find(std::size_t video) const;
    [[nodiscard]] bool offers(std::size_t video) const;  // It has a ready copy.
    [[nodiscard]] bool may_evict(const Copy& copy) const;
  };
  struct Video {
    std::uint64_t bytes = 1;
    std::vector<std::size_t> holders{};  // In order, those whose copy is not ready included.
    std::size_t free = 0;                // Ready copies on free edges.
    std::size_t viewers = 0;             // At edges.
  };

  // Call this before the video's number is used. It has no copies at the time.
  void describe_video(std::size_t video, std::uint64_t bytes);

  // An edge opens empty. Closing one, as when it dies, forgets its copies and its streams.
  void open(std::size_t edge, const EdgeSize& size);
  void close(std::size_t edge);

  // Whether the edge lacks the video, and could take it without evicting another.
  [[nodiscard]] bool has_room(std::size_t edge, std::size_t video) const;

  void begin_copy(std::size_t edge, std::size_t video);
  void finish_copy(std::size_t edge, std::size_t video);
  void drop(std::size_t edge, std::size_t video);  // Does nothing if it is not there.
  void apply(const Swap& swap);

  // The edge is free, and offers the video. Without a stream, it takes the first that is free.
  EdgeStream assign_stream(std::size_t edge, std::size_t video,
                           std::optional<std::size_t> stream = {});
  void release_stream(EdgeStream assigned);

  // The ChunkRequest::stream_draw that puts a request in the stream's own queue.
  [[nodiscard]] std::uint64_t stream_draw(EdgeStream assigned) const;

  [[nodiscard]] const std::vector<Edge>& edges() const { return edges_; }
  [[nodiscard]] const std::vector<Video>& videos() const { return videos_; }

  // Over the edges that are open.
  [[nodiscard]] std::size_t open_edges() const { return open_edges_; }
  [[nodiscard]] std::size_t streams() const { return streams_; }
  [[nodiscard]] std::size_t viewers() const { return viewers_; }
  [[nodiscard]] std::size_t copies() const { return copies_; }
  [[nodiscard]] double busy_share() const;
  [[nodiscard]] double copies_an_edge() const;
  [[nodiscard]] std::size_t streams_an_edge() const;

 private:
  Copy& copy_at(std::size_t edge, std::size_t video);
  void count_as_free(const Edge& edge, bool free);

  std::vector<Edge> edges_;
  std::vector<Video> videos_;
  std::size_t open_edges_ = 0;
  std::size_t streams_ = 0;
  std::size_t viewers_ = 0;
  std::size_t copies_ = 0;
  std::uint64_t uses_ = 0;
};

}  // namespace millrace::policy
