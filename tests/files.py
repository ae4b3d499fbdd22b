"""Small messages in other people's formats, for the cases that the corpus lacks."""

import base64
import hashlib
import struct
import zlib
from datetime import timedelta

from tests.town import START

NEW_RAIN = "気象警報・注意報（Ｒ０６）（大雨）"
OLD, OLDER = "気象警報・注意報（Ｈ２７）", "気象特別警報・警報・注意報"
WAV = (
    b"RIFF$\0\0\0WAVEfmt " + struct.pack("<IHHIIHH", 16, 1, 1, 8000, 16000, 2, 16) + b"data\0\0\0\0"
)


def at(minute):
    return (START + timedelta(minutes=minute)).isoformat()


def png(width=4, height=4):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    pixels = zlib.compress((b"\0" + b"\x80" * width) * height)
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")
    )


def weather(title, kinds, minute=0, area="1340100", status="通常"):
    """Each of `kinds` is a code, then perhaps a status, then perhaps a condition."""
    said = "".join(
        "<Kind><Code>{}</Code><Status>{}</Status><Condition>{}</Condition></Kind>".format(
            *kind.split(), "", ""
        )
        for kind in kinds
    )
    return f"""<Report xmlns="http://xml.kishou.go.jp/jmaxml1/"><Control><Title>{title}</Title>
<DateTime>{at(minute)}</DateTime><Status>{status}</Status><EditorialOffice>本庁</EditorialOffice></Control>
<Head><Title>東京都の警報</Title><InfoType>発表</InfoType></Head>
<Body><Warning type="気象警報・注意報（市町村等）"><Item>{said}
<Area><Name>町</Name><Code>{area}</Code></Area></Item></Warning></Body></Report>""".encode()


def river(code, city="1340100", minute=0, event="1"):
    return f"""<Report xmlns="http://xml.kishou.go.jp/jmaxml1/"><Control>
<Title>指定河川洪水予報</Title><DateTime>{at(minute)}</DateTime><Status>通常</Status></Control>
<Head><EventID>{event}</EventID><InfoType>発表</InfoType><Headline>
<Information type="指定河川洪水予報（府県予報区等）"><Item><Kind><Code>{code}</Code></Kind>
<Areas><Area><Name>川</Name><Code>130000</Code></Area></Areas></Item></Information></Headline></Head>
<Body><Warning><Item><Areas><Area><CityCode>{city}</CityCode></Area></Areas></Item></Warning></Body>
</Report>""".encode()


def l_alert(
    category, body="", *, document="d", revision=1, minute=0, valid_minute=None, type="Report",
    status="Actual", area="134015", control="", headline="見出し", before="", after="",
):  # fmt: skip
    target = f"<c:targetArea><c:jisX0402>{area}</c:jisX0402></c:targetArea>" if area else ""
    valid = f"<ValidDateTime>{at(valid_minute)}</ValidDateTime>" if valid_minute else ""
    rest = f"""<e:dateTimeSent>{at(minute)}</e:dateTimeSent>
<e:distributionStatus>{status}</e:distributionStatus><e:distributionType>{type}</e:distributionType>
{before}{target}<c:contentObject><e:xmlContent><e:embeddedXMLContent>
<Report xmlns="http://xml.publiccommons.ne.jp/pcxml1/4"><Control>{control}</Control>
<Head><Title>件名</Title><ReportDateTime>{at(minute)}</ReportDateTime>{valid}
<Headline><Text>{headline}</Text></Headline></Head><{category}>{body}</{category}></Report>
</e:embeddedXMLContent></e:xmlContent><c:publishingOfficeName>都</c:publishingOfficeName>
<c:documentRevision>{revision}</c:documentRevision><c:documentID>{document}</c:documentID>
<c:category>{category}</c:category></c:contentObject>{after}"""
    return f"""<e:EDXLDistribution xmlns:e="urn:oasis:names:tc:emergency:EDXL:DE:1.0"
xmlns:c="http://xml.publiccommons.ne.jp/xml/edxl2/">
<e:distributionID>{hashlib.sha256(rest.encode()).hexdigest()}</e:distributionID>
{rest}</e:EDXLDistribution>""".encode()


def order(*details):
    return "".join(
        f"<Detail><Sort>{sort}</Sort><IssueOrLift>{state}</IssueOrLift><Areas><Area><Location>"
        f"<c:areaName>{name}</c:areaName></Location></Area></Areas></Detail>"
        for sort, state, name in details
    )


def shelters(*listed):
    informations = "".join(
        f"<Information><Location><c:areaName>{name}</c:areaName></Location>"
        f"<Sort>{sort}</Sort><Status>{status}</Status></Information>"
        for name, sort, status in listed
    )
    return f"<Informations>{informations}</Informations>"


def revocation(document):
    return f"<documentID>{document}</documentID><description>誤報</description>"


def values(tag, urn, *each):
    listed = "".join(f"<e:value>{value}</e:value>" for value in each)
    return f"<e:{tag}><e:valueListUrn>{urn}</e:valueListUrn>{listed}</e:{tag}>"


def cap(
    identifier,
    minute=0,
    type="Alert",
    references=(),
    *,
    status="Actual",
    severity="Severe",
    info="",
):
    referred = " ".join(f"office,{each},{at(0)}" for each in references)
    return f"""<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>{identifier}</identifier>
<sender>office</sender><sent>{at(minute)}</sent><status>{status}</status>
<msgType>{type}</msgType>
<scope>Public</scope><references>{referred}</references><info><event>Flood</event>
<severity>{severity}</severity><headline>Flood {identifier}</headline>{info}
</info></alert>""".encode()


def geocode(scheme, value):
    return f"<area><geocode><valueName>{scheme}</valueName><value>{value}</value></geocode></area>"


LOOSE_RECIPIENT = """{ deviceClass: "loudSpealer", // the speakers
  consumerDescriptorId: 1, wakeUp: true, reproductionClass: "audio", reproductionCount: "3",
  reproductionMedia: [1, 2], validDateTime: "2027-03-01T12:00:00", vendorKey: 5, }"""
LOOSE_CONSUMER = '{id: 1, groupIds: [916], areaCode: "134010501"}'
ADDITIONS = {
    "before": values("recipientRole", "acpn:recipientDescriptor", LOOSE_RECIPIENT),
    "after": f"""<e:contentObject>
{values("consumerRole", "acpn:consumerDescriptor", LOOSE_CONSUMER)}
<e:xmlContent><e:embeddedXMLContent><process xmlns="urn:any">
<task><operation>buildingLock</operation><object>unlock</object></task>
<task><report>state</report></task>
</process></e:embeddedXMLContent></e:xmlContent></e:contentObject>
<e:contentObject>{values("contentKeyword", "acpn:attachementPath", "voice.wav")}
{values("contentKeyword", "acpn:monoMediaID", "m1")}
<e:nonXMLContent><e:mimeType>audio/wav</e:mimeType>
<e:digest>{hashlib.sha1(WAV).hexdigest()}</e:digest>
<e:contentData>{base64.encodebytes(WAV).decode()}</e:contentData>
</e:nonXMLContent></e:contentObject>""",
}
