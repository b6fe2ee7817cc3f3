// Starting, finding and ending the processes of a local cluster. They outlive the command.
#pragma once

#include <span>

#include "millrace/client/connection/cluster_file.h"

namespace millrace::launcher {

// Starts it in its `dir`, with its output in its log, and fills in its pid.
Status launch(connection::Process& process, const std::vector<std::string>& words);

std::filesystem::path log_of(const connection::Process& process);

// Each works in its own `dir`. That is how it is told from a stranger that has been given its pid,
// and from its twin in a cluster whose folder was copied.
bool is_running(const connection::Process& process);

// What it was started with.
std::vector<std::string> words_of(const connection::Process& process);

// Whether it runs, is not paused, and was started with these words.
bool runs_as(const connection::Process& process, std::span<const std::string> words);

// Asks them to stop, kills those that take over ten seconds, and returns when all have gone.
void stop_all(std::span<const connection::Process> processes);

void kill_at_once(const connection::Process& process);

}  // namespace millrace::launcher
