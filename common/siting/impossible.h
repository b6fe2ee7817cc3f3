// Why no placement was found, and what could be had instead.
#pragma once

#include "millrace/common/siting/search.h"

namespace millrace::siting {

Error explain_impossible(const Problem& problem, const Goal& goal, const SearchBudget& budget);

}  // namespace millrace::siting
