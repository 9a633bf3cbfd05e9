package api

import "github.com/cairn-federation/cairn/dataone"

// Event is one entry of the event log.
type Event struct {
	Cursor     int64        `json:"cursor,string"`
	Time       dataone.Time `json:"time"`
	Name       string       `json:"event"`
	Identifier string       `json:"identifier"`
	Subject    string       `json:"subject"`
	Address    string       `json:"ipAddress"`
	UserAgent  string       `json:"userAgent"`
	Node       string       `json:"nodeId"`
	Detail     string       `json:"detail,omitempty"`
}
