// Makes one edge's disk match the copies that EdgeState intends for it.
//
// A copy is the data shards of the origins' own copy, under the same upload id. The catalog does
// not list it, so it never counts towards durability, and whatever else an edge has is deleted.
#pragma once

#include <map>

#include "millrace/coordinator/edges/edge_leases.h"
#include "millrace/coordinator/servers/server_commands.h"

namespace millrace::coordinator {

// It must outlive the loop's tasks.
class EdgeReconciler {
 public:
  struct Context {
    net::Loop& loop;
    const Catalog& catalog;
    const Membership& membership;
    ServerCommands& commands;
    EdgeState& tier_state;
    EdgeLeases& leases;
    net::AsyncCondition& progress;  // Notified whenever something has been deleted.
  };

  EdgeReconciler(const Context& context, std::size_t edge);

  void wake() { work_.notify(); }  // The intended copies have changed.
  void list_disk_soon();           // The disk's contents may have changed.

  // Closes the edge to viewers if it is down or draining, or has restarted with another size.
  void check_server();

  [[nodiscard]] bool has_on_disk(UploadId upload) const { return on_disk_.contains(upload); }

 private:
  struct OnDisk {
    std::vector<ShardId> shards;
    bool whole = false;
  };

  Task<> reconcile();
  Task<Status> list_disk();
  void record_disk_contents();
  [[nodiscard]] std::vector<UploadId> unwanted() const;
  Task<Status> delete_uploads(std::vector<UploadId> uploads);
  Task<Status> fetch(std::size_t video);
  void abandon_copy(std::size_t video);
  void close();

  [[nodiscard]] const proto::ServerState* in_service() const;  // Null if down, or being drained.
  [[nodiscard]] bool open() const;
  [[nodiscard]] const policy::Holdings::Edge& intended() const;
  [[nodiscard]] const policy::Holdings::Copy* intended(UploadId upload) const;

  Context context_;
  std::size_t edge_;
  ServerId server_;
  std::map<UploadId, OnDisk> on_disk_;
  Seconds listing_due_ = -forever;
  net::AsyncCondition work_;
};

}  // namespace millrace::coordinator
