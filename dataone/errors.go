package dataone

import (
	"fmt"
	"net/http"
)

// Exception names a kind of DataONE failure. It is the target for errors.Is:
//
//	errors.Is(err, dataone.NotFound)
type Exception string

// The exceptions that the protocol defines.
const (
	IdentifierNotUnique     Exception = "IdentifierNotUnique"
	InsufficientResources   Exception = "InsufficientResources"
	InvalidCredentials      Exception = "InvalidCredentials"
	InvalidRequest          Exception = "InvalidRequest"
	InvalidSystemMetadata   Exception = "InvalidSystemMetadata"
	InvalidToken            Exception = "InvalidToken"
	NotAuthorized           Exception = "NotAuthorized"
	NotFound                Exception = "NotFound"
	NotImplemented          Exception = "NotImplemented"
	ServiceFailure          Exception = "ServiceFailure"
	SynchronizationFailed   Exception = "SynchronizationFailed"
	UnsupportedMetadataType Exception = "UnsupportedMetadataType"
	UnsupportedType         Exception = "UnsupportedType"
	VersionMismatch         Exception = "VersionMismatch"
)

func (e Exception) Error() string { return string(e) }

// Errorf returns an error of this kind with its usual HTTP status.
func (e Exception) Errorf(format string, args ...any) *Error {
	return &Error{Name: e, Code: e.status(), Description: fmt.Sprintf(format, args...)}
}

func (e Exception) status() int {
	switch e {
	case InvalidRequest, InvalidSystemMetadata, UnsupportedType, UnsupportedMetadataType:
		return http.StatusBadRequest
	case InvalidCredentials, InvalidToken, NotAuthorized:
		return http.StatusUnauthorized
	case NotFound:
		return http.StatusNotFound
	case IdentifierNotUnique, VersionMismatch:
		return http.StatusConflict
	case InsufficientResources:
		return http.StatusRequestEntityTooLarge
	case NotImplemented:
		return http.StatusNotImplemented
	default:
		return http.StatusInternalServerError
	}
}

// Unavailable returns the ServiceFailure that means "try again": status 503.
// A write that ends this way may or may not have happened.
func Unavailable(format string, args ...any) *Error {
	err := ServiceFailure.Errorf(format, args...)
	err.Code = http.StatusServiceUnavailable
	return err
}

// Error is the protocol's error document.
type Error struct {
	Name        Exception `xml:"name,attr" json:"name" cbor:"1,keyasint"`
	Code        int       `xml:"errorCode,attr" json:"errorCode" cbor:"2,keyasint"`
	DetailCode  string    `xml:"detailCode,attr" json:"detailCode" cbor:"3,keyasint,omitempty"`
	Identifier  string    `xml:"identifier,attr,omitempty" json:"identifier,omitempty" cbor:"4,keyasint,omitempty"`
	NodeID      string    `xml:"nodeId,attr,omitempty" json:"nodeId,omitempty" cbor:"5,keyasint,omitempty"`
	Description string    `xml:"description" json:"description" cbor:"6,keyasint,omitempty"`
	// Conflicts lists the taken identifiers of a refused batch reservation.
	Conflicts []string `xml:"-" json:"conflicts,omitempty" cbor:"7,keyasint,omitempty"`
}

func (e *Error) Error() string { return string(e.Name) + ": " + e.Description }

// Unwrap returns the error's kind.
func (e *Error) Unwrap() error { return e.Name }

// About records which identifier the error concerns, and returns the error.
func (e *Error) About(id string) *Error {
	e.Identifier = id
	return e
}

// Temporary reports whether the same request may succeed later.
func (e *Error) Temporary() bool {
	switch e.Code {
	case http.StatusServiceUnavailable, http.StatusTooManyRequests, http.StatusBadGateway, http.StatusGatewayTimeout:
		return true
	}
	return false
}
