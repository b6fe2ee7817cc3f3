#include "millrace/tests/cluster/support/etcd_server.h"

#include <boost/json/parse.hpp>

#include "millrace/client/launcher/ports.h"
#include "millrace/client/launcher/processes.h"
#include "millrace/tests/support/results.h"

namespace millrace::test {

EtcdServer::EtcdServer(const Words& flags)
    : scratch_(must(ScratchFolder::make())),
      scheme_(std::ranges::count(flags, "--cert-file") > 0 ? "https://" : "http://") {
  std::string peer;
  {
    launcher::Ports ports;
    address_ = ports.address_for({}, "");
    peer = "http://" + ports.address_for({}, "");
  }
  Words words{"etcd", "--data-dir=data", "--heartbeat-interval=20", "--election-timeout=200"};
  words.insert(words.end(), {"--listen-client-urls", url(), "--advertise-client-urls", url(),
                             "--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer,
                             "--initial-cluster", "default=" + peer});
  words.insert(words.end(), flags.begin(), flags.end());
  const std::filesystem::path log = scratch_.path() / "log";
  pid_ = must(start_detached({words, scratch_.path()}, log));
  wait_until("etcd serves", [&] {
    const std::string said = must(read_file(log, mib));
    const auto logged = [&](const char* text) { return said.find(text) != std::string::npos; };
    // etcd 3.4 logs plain lines, and later versions log JSON.
    if (logged(" C | ") || logged(R"("level":"fatal")")) {
      throw std::runtime_error("etcd failed: " + said);
    }
    return logged("client requests on") || logged("serving client traffic");
  });
}

EtcdServer::~EtcdServer() { launcher::kill_at_once({"etcd", "etcd", pid_, scratch_.path()}); }

boost::json::object EtcdServer::call(const std::string& path, const std::string& request,
                                     const Words& options) const {
  Words words{"curl", "--silent", "--noproxy", "*", "--data", request, url() + "/v3/" + path};
  words.insert(words.end(), options.begin(), options.end());
  return boost::json::parse(must(run_program({words})).output).as_object();
}

}  // namespace millrace::test
