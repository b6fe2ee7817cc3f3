#include "millrace/client/connection/cluster_file.h"

#include <boost/json/value_to.hpp>

#include <algorithm>

#include "millrace/client/connection/json_file.h"
#include "millrace/common/base/errors.h"
#include "millrace/common/base/text.h"

namespace millrace::connection {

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
    for (const auto& process : file->at("processes").as_array()) {
      cluster_file.processes.push_back({text(process.at("role")), text(process.at("name")),
                                        boost::json::value_to<pid_t>(process.at("pid")),
                                        text(process.at("dir"))});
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
  return write_json_file(folder / "cluster.json", to_json(cluster_file));
}

}  // namespace millrace::connection
