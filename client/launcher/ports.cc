#include "millrace/client/launcher/ports.h"

#include "millrace/client/launcher/processes.h"
#include "millrace/common/base/text.h"

namespace millrace::launcher {

std::string Ports::address_for(const connection::Process& process, const std::string& before) {
  if (is_running(process) && !before.empty()) return before;
  stop_all({&process, 1});
  auto address = net::parse_address(before);
  for (int tries = 0; tries < 1000 && !(address && hold(*address)); ++tries) {
    address = net::Address{.port = static_cast<std::uint16_t>(10'000 + random_.below(22'000))};
  }
  return net::format_address(*address);
}

std::string Ports::addresses_for(std::span<const connection::Process> processes,
                                 const std::string& before) {
  std::string addresses;
  for (std::size_t i = 0; i < processes.size(); ++i) {
    addresses += (i == 0 ? "" : ",") + address_for(processes[i], address_at(before, i));
  }
  return addresses;
}

bool Ports::hold(const net::Address& address) {
  auto listener = net::Listener::open(loop_, address);
  if (listener) held_.push_back(std::move(*listener));
  return static_cast<bool>(listener);
}

std::string address_at(const std::string& addresses, std::size_t index) {
  const std::vector<std::string_view> each = split(addresses, ',');
  return index < each.size() ? std::string(each[index]) : "";
}

}  // namespace millrace::launcher
