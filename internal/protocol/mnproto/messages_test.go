package mnproto

import (
	"bytes"
	"encoding/json"
	"testing"
)

// sameAfterReading fails if a field of a message is dropped, renamed or retyped,
// or if one is added that would always be sent.
func sameAfterReading[Message any](t *testing.T, text string) {
	t.Helper()
	var message Message
	if err := json.Unmarshal([]byte(text), &message); err != nil {
		t.Fatal(err)
	}
	if again, _ := json.Marshal(message); !bytes.Equal(again, []byte(text)) {
		t.Errorf("%T:\n read %s\nwrote %s", message, text, again)
	}
}

// Messages only gain fields, so these must read and write as they are. Never change one.
func TestVersion1(t *testing.T) {
	const (
		meta = `{"identifier":"p","formatId":"text/csv","size":1,"checksum":{"algorithm":"MD5","value":"00"},"rightsHolder":"CN=a","archived":false}`
		node = `{"replicate":true,"synchronize":false,"type":"mn","state":"up","identifier":"n","name":"n","description":"d","baseURL":"u","contactSubject":["c"]}`
	)
	sameAfterReading[Report](t, `{"node":`+node+`,"store":"disk","free":7}`)
	sameAfterReading[Enrolment](t, `{"epoch":"e","keys":{"keys":[{"kty":"OKP","crv":"Ed25519","alg":"EdDSA","use":"sig","kid":"k","x":"x"}]},"token":"t"}`)
	sameAfterReading[Question](t, `{"id":"p","permission":"read","token":"t","certified":"CN=a","have":2}`)
	sameAfterReading[Decision](t, `{"pid":"p","subject":"CN=a","refusal":{"name":"NotFound","errorCode":404,"detailCode":"","description":"d"},"meta":`+meta+`}`)
	sameAfterReading[Creation](t, `{"meta":`+meta+`,"updates":"q","attempt":"a"}`)
	sameAfterReading[Created](t, `{"meta":`+meta+`}`)
	sameAfterReading[Events](t, `{"node":"n","spool":"s","first":3,"events":[`+
		`{"time":"2026-01-31T14:00:00.000+00:00","event":"read","identifier":"p","subject":"CN=a","ipAddress":"127.0.0.1","userAgent":"R","detail":"d"}]}`)
}
