package dataone

import (
	"bytes"
	"encoding/xml"
	"errors"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/cairn-federation/cairn/internal/testenv"
)

// facts lists a document's texts and attributes, with times in one form. It uses
// encoding/xml, not the parser under test.
func facts(t *testing.T, data []byte) (list []string) {
	decoder := xml.NewDecoder(bytes.NewReader(data))
	var path []string
	note := func(name, value string) {
		if at, err := ParseTime(value); err == nil {
			value = at.String()
		}
		if value = strings.TrimSpace(value); value != "" && name+value != "archivedfalse" {
			list = append(list, strings.Join(path[1:], "/")+" "+name+"="+value)
		}
	}
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		switch token := token.(type) {
		case xml.StartElement:
			path = append(path, token.Name.Local)
			for _, attr := range token.Attr {
				if attr.Name.Space == "" && attr.Name.Local != "xmlns" {
					note(attr.Name.Local, attr.Value)
				}
			}
		case xml.EndElement:
			path = path[:len(path)-1]
		case xml.CharData:
			if len(path) > 0 {
				note(path[len(path)-1], string(token))
			}
		}
	}
	if slices.Sort(list); len(list) == 0 {
		t.Fatal("the document has no facts")
	}
	return list
}

func TestSamplesAreReadWithoutLoss(t *testing.T) {
	for name, doc := range map[string]Document{
		"samples/log_v2_0.xml": new(Log), "samples/node_v1_complete.xml": new(Node), "samples/node_v2_0.xml": new(Node),
		"samples/object_list_v1_10_records.xml": new(ObjectList), "objectFormatListV2.xml": new(ObjectFormatList),
		"samples/systemMetadata_v1_0.xml": new(SystemMetadata), "samples/systemMetadata_v2_0.xml": new(SystemMetadata),
		"samples/systemMetadata_v2_0.tz_naive.xml": new(SystemMetadata), "samples/systemMetadata_v2_0.tz_non_utc.xml": new(SystemMetadata),
	} {
		data := testenv.ReadShared(t, name)
		if err := ParseXML(data, doc); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got, want := facts(t, AppendXML(nil, doc)), facts(t, data); !slices.Equal(got, want) {
			t.Errorf("%s came back as\n%q\nnot\n%q", name, got, want)
		}
	}
}

func TestTimes(t *testing.T) {
	for text, want := range map[string]string{
		"2026-01-31": "2026-01-31T00:00:00.000", "2026-01-31T14:00:00": "2026-01-31T14:00:00.000", "2026-01-31T14:00:00.123456Z": "2026-01-31T14:00:00.123",
		"2026-01-31T14:00:00 02:00": "2026-01-31T12:00:00.000", "2026-01-31 14:00:00-0130": "2026-01-31T15:30:00.000",
	} {
		if got, err := ParseTime(text); err != nil || got.String() != want+"+00:00" {
			t.Errorf("%s: got %s, %v", text, got, err)
		}
	}
}

func TestSubjectsThatAreTheSame(t *testing.T) {
	for pair, same := range map[[2]string]bool{
		{"CN=A, DC=org", "cn=A,dc=org"}: true, {"CN=A,DC=org", "CN=a,DC=org"}: false, {`CN=A\, B,O=x`, `CN=A\,B,O=x`}: false,
		{"https://orcid.org/0000-0002-1694-233x", "http://orcid.org/0000-0002-1694-233X"}: true, {"Public", "public"}: false,
	} {
		if (NormalSubject(pair[0]) == NormalSubject(pair[1])) != same {
			t.Errorf("%q: same should be %t", pair, same)
		}
	}
}

func FuzzIdentifier(f *testing.F) {
	for _, seed := range []string{"doi:10.5063/F1", "..", "a b", "%2F", "ฉันกิน", "\xff", "<&>", "a\u200bb"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, id string) {
		if err := CheckIdentifier(id); err != nil {
			if !errors.Is(err, InvalidRequest) {
				t.Fatal(err)
			}
			return
		}
		u, err := url.Parse("http://host/" + EscapePath(id))
		if err != nil || u.Path != "/"+id || strings.Contains(EscapePath(id), "/") {
			t.Fatalf("through a URL: %v, %v", u, err)
		}
		var back Identifier
		if err := ParseXML(AppendXML(nil, &Identifier{id}), &back); err != nil || back.Value != id {
			t.Fatalf("through XML: %q, %v", back.Value, err)
		}
	})
}

func FuzzXML(f *testing.F) {
	f.Add([]byte(`<a:systemMetadata xmlns:a="x"><identifier>a&amp;</identifier><size>1</size><checksum algorithm="MD5">0</checksum><accessPolicy><allow>` +
		`<subject>public</subject><permission>read</permission></allow></accessPolicy><dateUploaded>2026-01-31</dateUploaded></a:systemMetadata>`))
	f.Add([]byte("\xff\xfe<\x00a\x00/\x00>\x00"))
	f.Add([]byte(`<!DOCTYPE x><systemMetadata/>`))
	f.Fuzz(func(t *testing.T, data []byte) {
		var first, second SystemMetadata
		if err := ParseXML(data, &first); err != nil {
			if !errors.Is(err, InvalidRequest) {
				t.Fatal(err)
			}
			return
		}
		if err := ParseXML(AppendXML(nil, &first), &second); err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("%+v came back as %+v, %v", first, second, err)
		}
	})
}

func FuzzNormalSubject(f *testing.F) {
	for _, seed := range []string{`CN="Example, Ana",O=Lab`, `cn=Jos\C3\A9; dc=org`, `CN=a\ ,O=\#b+UID=c`, "OID.2.5.4.3=x", "orcid.org/0000-0002-1694-233x", `CN=a\`, "C++=x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, subject string) {
		if once := NormalSubject(subject); CheckSubject(subject) == nil && NormalSubject(once) != once {
			t.Fatalf("%q becomes %q, and then %q", subject, once, NormalSubject(once))
		}
	})
}
