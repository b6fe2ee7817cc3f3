#include "millrace/client/connection/cluster_file.h"

#include <boost/json/value_to.hpp>
#include <sys/stat.h>

#include <algorithm>

#include "millrace/client/connection/json_file.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::connection {
namespace {

namespace fs = std::filesystem;

std::uint64_t inode_of(const fs::path& folder) {
  struct stat facts {};
  return ::stat(folder.c_str(), &facts) == 0 ? facts.st_ino : 0;
}

// A moved folder keeps its inode, and leaves no cluster behind. A snapshot keeps the inode only. An
// older file has no inode in it, and then any change of place counts.
bool is_copy(const fs::path& folder, const fs::path& written_in, const boost::json::value* inode) {
  std::error_code unknown;
  if (inode != nullptr && inode->to_number<std::uint64_t>() != inode_of(folder)) return true;
  if (fs::equivalent(folder, written_in, unknown)) return false;
  return inode == nullptr || fs::exists(written_in / "cluster.json", unknown);
}

// This outweighs the inode, which some file systems do not keep.
bool runs_in_its_folder(const Process& process) {
  std::error_code unknown;
  return fs::equivalent(fmt::format("/proc/{}/cwd", process.pid), process.dir, unknown);
}

}  // namespace

Process ClusterFile::process(const std::filesystem::path& folder, const std::string& role,
                             const std::string& name) const {
  const auto found = std::ranges::find(processes, name, &Process::name);
  return {role, name, found == processes.end() ? 0 : found->pid, folder / name};
}

Result<ClusterFile> read_cluster_file(const std::filesystem::path& folder) {
  const auto file = read_json_file(folder / "cluster.json");
  if (!file && file.error().code == ErrorCode::not_found) {
    return make_error(ErrorCode::not_found,
                      "there is no cluster in {}; start one with: millrace cluster up --dir {}",
                      quote(folder.native()), shell_word(folder.native()));
  }
  if (!file) return file.error();
  const auto text = [](const boost::json::value& value) {
    return boost::json::value_to<std::string>(value);
  };
  try {
    const auto address_of = [&](const boost::json::value& url) {
      return text(url).substr(text(url).find("://") + 3);
    };
    const auto address_in_url = [&](std::string_view key) {
      const auto* url = file->if_contains(key);
      return url == nullptr ? "" : address_of(*url);
    };
    ClusterFile cluster_file{.coordinator = text(file->at("coordinator")),
                             .gateway = address_in_url("gateway"),
                             .dashboard = address_in_url("dashboard"),
                             .tls = file->contains("tls") && file->at("tls").as_bool()};
    cluster_file.s3 = address_in_url("s3");
    if (const auto* dashboards = file->if_contains("dashboards")) {
      for (const auto& url : dashboards->as_array()) {
        cluster_file.dashboards += (cluster_file.dashboards.empty() ? "" : ",") + address_of(url);
      }
    } else {
      cluster_file.dashboards = cluster_file.dashboard;
    }
    if (const auto* etcd = file->if_contains("etcd")) {
      cluster_file.etcd = text(etcd->at("clients"));
      cluster_file.etcd_peers = text(etcd->at("peers"));
      cluster_file.catalog_in_etcd = etcd->at("has_catalog").as_bool();
    }
    const fs::path home = fs::canonical(folder);
    fs::path written_in = home;
    for (const auto& process : file->at("processes").as_array()) {
      const std::string name = text(process.at("name"));
      cluster_file.processes.push_back({text(process.at("role")), name,
                                        boost::json::value_to<pid_t>(process.at("pid")),
                                        home / name});
      written_in = fs::path(text(process.at("dir"))).parent_path();
    }
    if (is_copy(home, written_in, file->if_contains("folder_inode")) &&
        std::ranges::none_of(cluster_file.processes, runs_in_its_folder)) {
      cluster_file.copy_of = written_in;
    }
    return cluster_file;
  } catch (const std::exception&) {  // Boost.JSON's way to say that a key or a type is wrong.
    return damaged_json_file(folder / "cluster.json");
  }
}

boost::json::object to_json(const ClusterFile& cluster_file) {
  boost::json::array processes;
  for (const Process& process : cluster_file.processes) {
    processes.push_back(boost::json::object{{"role", process.role},
                                            {"name", process.name},
                                            {"pid", process.pid},
                                            {"dir", process.dir.native()}});
  }
  boost::json::object json{{"coordinator", cluster_file.coordinator}};
  if (!cluster_file.gateway.empty()) json["gateway"] = cluster_file.url_of(cluster_file.gateway);
  if (!cluster_file.s3.empty()) json["s3"] = cluster_file.url_of(cluster_file.s3);
  if (!cluster_file.dashboard.empty())
    json["dashboard"] = cluster_file.url_of(cluster_file.dashboard);
  boost::json::array dashboards;
  for (const std::string_view address : split(cluster_file.dashboards, ',')) {
    if (!address.empty()) dashboards.emplace_back(cluster_file.url_of(std::string(address)));
  }
  json["dashboards"] = std::move(dashboards);
  if (!cluster_file.etcd.empty()) {
    json["etcd"] = {{"clients", cluster_file.etcd},
                    {"peers", cluster_file.etcd_peers},
                    {"has_catalog", cluster_file.catalog_in_etcd}};
  }
  json["tls"] = cluster_file.tls;
  json["processes"] = std::move(processes);
  return json;
}

Status write_cluster_file(const std::filesystem::path& folder, const ClusterFile& cluster_file) {
  boost::json::object json = to_json(cluster_file);
  json["folder_inode"] = inode_of(folder);
  return write_json_file(folder / "cluster.json", json);
}

}  // namespace millrace::connection
