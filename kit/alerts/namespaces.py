"""The XML namespaces that we write. Readers match local names, since senders' versions vary."""

EDXL = "urn:oasis:names:tc:emergency:EDXL:DE:1.0"
COMMONS = "http://xml.publiccommons.ne.jp/xml/edxl/"
PCXML = "http://xml.publiccommons.ne.jp/pcxml1/4"
PCXML_HEAD = "http://xml.publiccommons.ne.jp/pcxml1/informationBasis4/"
PCXML_PARTS = "http://xml.publiccommons.ne.jp/pcxml1/elementBasis4/"
PCXML_NOTICE = "http://xml.publiccommons.ne.jp/pcxml1/body/GeneralInformation4"
