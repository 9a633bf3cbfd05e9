package oai

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/cairn-federation/cairn/fsm"
	"github.com/cairn-federation/cairn/internal/domain/record"
)

// itemPrefix has no host in it, so that an item keeps its name on every CN, and when the repository moves.
const itemPrefix = "oai:cairn:"

// escape writes each byte that is no letter, digit or one of the plain signs as a mark and two digits.
func escape(text, plain string, mark byte) string {
	var out strings.Builder
	for _, c := range []byte(text) {
		if 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' || strings.IndexByte(plain, c) >= 0 {
			out.WriteByte(c)
		} else {
			fmt.Fprintf(&out, "%c%02X", mark, c)
		}
	}
	return out.String()
}

func itemName(id string) string { return itemPrefix + escape(id, "-_.!~*'();/?:@&=+$,", '%') }

// findItem takes an item's name, or the dataset's own identifier.
func findItem(v *fsm.View, name string) (fsm.Item, *protocolError) {
	id := name
	if escaped, isName := strings.CutPrefix(name, itemPrefix); isName {
		id, _ = url.PathUnescape(escaped) // its syntax has been checked
	}
	item, found := v.Item(id)
	if !found {
		return item, refusal(idDoesNotExist, "no public dataset has this identifier")
	}
	return item, nil
}

// openAIRESet has every item.
const openAIRESet = "openaire_data"

// nodeSet has no colon, which would make it part of another set.
func nodeSet(node string) string {
	return "node-" + escape(strings.TrimPrefix(node, "urn:node:"), "-_.", '!')
}

func setsOf(item fsm.Item) []string {
	if item.Node == "" {
		return []string{openAIRESet}
	}
	return []string{openAIRESet, nodeSet(item.Node)}
}

// format is one in which every record can be had.
type format struct {
	Prefix    string `xml:"metadataPrefix"`
	Schema    string `xml:"schema"`
	Namespace string `xml:"metadataNamespace"`
	write     func(*record.Record) []byte
}

var formats = []format{
	{"oai_dc", record.DublinCoreSchema, record.DublinCoreNamespace, (*record.Record).DublinCore},
	{"oai_datacite", record.OAIDataCiteSchema, record.OAIDataCiteNamespace, (*record.Record).OAIDataCite},
	{"datacite", record.DataCiteSchema, record.DataCiteNamespace, (*record.Record).DataCiteXML},
}

func formatNamed(prefix string) *format {
	for i := range formats {
		if formats[i].Prefix == prefix {
			return &formats[i]
		}
	}
	return nil
}

var errUnknownFormat = refusal(cannotDisseminateFormat, "the formats are oai_dc, oai_datacite and datacite")
