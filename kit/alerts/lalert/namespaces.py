"""The XML namespaces that we write. Readers match local names, since senders' versions vary."""

EDXL = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
COMMONS = "http://xml.publiccommons.ne.jp/xml/edxl/"
OPERATION = "http://v-low-xml.futurelink.co.jp/ACPN/operationRequest/v1.0"
TASUKI = "urn:x-tasuki:message:1"

_PCXML = "http://xml.publiccommons.ne.jp/pcxml1/"
PCXML = f"{_PCXML}4"
PCXML_HEAD = f"{_PCXML}informationBasis4/"
PCXML_PARTS = f"{_PCXML}elementBasis4/"
BODIES = {
    "order": f"{_PCXML}body/evacuation4",
    "shelters": f"{_PCXML}body/shelter4",
    "notice": f"{_PCXML}body/GeneralInformation4",
    "civil_protection": f"{_PCXML}body/CivilProtection4",
    "revocation": f"{_PCXML}body/System4",
}
