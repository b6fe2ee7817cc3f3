// Explains why no placement was found, and names the best guarantee that can be met.
#pragma once

#include "millrace/common/siting/search.h"

namespace millrace::siting {

Error explain_impossible(const Problem& problem, const Goal& goal, const SearchBudget& budget);

}  // namespace millrace::siting
