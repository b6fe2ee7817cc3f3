#include "millrace/client/ingest/languages.h"

#include "millrace/common/base/text.h"

namespace millrace::ingest {

std::string language_tag(std::string_view code) {
  // Widely used languages that have a two-letter code, which RFC 5646 then requires.
  static constexpr std::string_view short_codes =
      "afr:af alb:sq amh:am ara:ar arm:hy aze:az baq:eu bel:be ben:bn bos:bs bul:bg bur:my cat:ca "
      "ces:cs chi:zh cym:cy cze:cs dan:da deu:de dut:nl ell:el eng:en est:et eus:eu fas:fa fin:fi "
      "fra:fr fre:fr geo:ka ger:de gle:ga glg:gl gre:el guj:gu heb:he hin:hi hrv:hr hun:hu hye:hy "
      "ice:is ind:id isl:is ita:it jpn:ja kan:kn kat:ka kaz:kk khm:km kor:ko lao:lo lat:la lav:lv "
      "lit:lt mac:mk mal:ml mar:mr may:ms mkd:mk mlt:mt mon:mn msa:ms mya:my nep:ne nld:nl nno:nn "
      "nob:nb nor:no pan:pa per:fa pol:pl por:pt ron:ro rum:ro rus:ru sin:si slk:sk slo:sk slv:sl "
      "som:so spa:es sqi:sq srp:sr swa:sw swe:sv tam:ta tel:te tgl:tl tha:th tur:tr ukr:uk urd:ur "
      "uzb:uz vie:vi wel:cy zho:zh zul:zu";
  const std::string lower = lower_case(code);
  if (lower.size() > 35 || lower == "und" ||
      lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") != std::string::npos) {
    return "";
  }
  const std::size_t at = lower.size() == 3 ? short_codes.find(lower + ':') : std::string::npos;
  return std::string(at == std::string::npos ? code : short_codes.substr(at + 4, 2));
}

}  // namespace millrace::ingest
