//! One route. What it is documented to take and give is read from its handler's signature, so the two cannot differ.

use axum::http::Method;
use axum::response::Response;
use schemars::SchemaGenerator;

use crate::web::shared::reply::{Reply, Variant};
use crate::web::shared::{Answer, Call, Input, Shape};

/// A route with `{name}` in it is, besides, only for that subscription's owner and admins.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Access {
    Anyone,
    /// Users, and whoever has a user's feed token.
    FeedReaders,
    Users,
    Admins,
}

type Respond = Box<dyn Fn(&Call) -> Answer<Response> + Send + Sync>;

pub(crate) struct Route {
    pub(super) operation: Operation,
    pub(super) method: Method,
    pub(super) path: &'static str,
    pub(super) access: Access,
    /// Whether its body may be as large as a source's.
    pub(super) takes_documents: bool,
    pub(super) respond: Respond,
    pub(super) inputs: fn(&mut SchemaGenerator) -> Vec<Shape>,
    pub(super) replies: fn(&mut SchemaGenerator) -> Vec<Variant>,
}

impl Route {
    /// Without this, it is for users.
    pub fn open_to(self, access: Access) -> Route {
        Route { access, ..self }
    }

    pub fn taking_documents(self) -> Route {
        Route { takes_documents: true, ..self }
    }

    pub(super) fn names_a_subscription(&self) -> bool {
        self.path.contains("{name}")
    }
}

pub(crate) struct Operation {
    /// Generated clients name a function by it, so it never changes.
    pub(super) id: &'static str,
    pub(super) summary: &'static str,
}

pub(crate) fn operation(id: &'static str, summary: &'static str) -> Operation {
    Operation { id, summary }
}

impl Operation {
    pub fn get<Inputs>(self, path: &'static str, handler: impl Handler<Inputs>) -> Route {
        self.route(Method::GET, path, handler)
    }

    pub fn post<Inputs>(self, path: &'static str, handler: impl Handler<Inputs>) -> Route {
        self.route(Method::POST, path, handler)
    }

    pub fn put<Inputs>(self, path: &'static str, handler: impl Handler<Inputs>) -> Route {
        self.route(Method::PUT, path, handler)
    }

    pub fn patch<Inputs>(self, path: &'static str, handler: impl Handler<Inputs>) -> Route {
        self.route(Method::PATCH, path, handler)
    }

    pub fn delete<Inputs>(self, path: &'static str, handler: impl Handler<Inputs>) -> Route {
        self.route(Method::DELETE, path, handler)
    }

    fn route<Inputs, H: Handler<Inputs>>(self, method: Method, path: &'static str, handler: H) -> Route {
        Route {
            operation: self,
            method,
            path,
            access: Access::Users,
            takes_documents: false,
            respond: Box::new(move |call| handler.run(call).map(Reply::send)),
            inputs: H::inputs,
            replies: H::Reply::variants,
        }
    }
}

/// A function from a call and up to two `Input`s to a `Reply`.
pub(crate) trait Handler<Inputs>: Send + Sync + 'static {
    type Reply: Reply;

    fn run(&self, call: &Call) -> Answer<Self::Reply>;
    fn inputs(schemas: &mut SchemaGenerator) -> Vec<Shape>;
}

impl<F, R: Reply> Handler<()> for F
where
    F: Fn(&Call) -> Answer<R> + Send + Sync + 'static,
{
    type Reply = R;

    fn run(&self, call: &Call) -> Answer<R> {
        self(call)
    }

    fn inputs(_: &mut SchemaGenerator) -> Vec<Shape> {
        Vec::new()
    }
}

impl<F, A: Input, R: Reply> Handler<(A,)> for F
where
    F: Fn(&Call, A) -> Answer<R> + Send + Sync + 'static,
{
    type Reply = R;

    fn run(&self, call: &Call) -> Answer<R> {
        self(call, A::of(call))
    }

    fn inputs(schemas: &mut SchemaGenerator) -> Vec<Shape> {
        vec![A::shape(schemas)]
    }
}

impl<F, A: Input, B: Input, R: Reply> Handler<(A, B)> for F
where
    F: Fn(&Call, A, B) -> Answer<R> + Send + Sync + 'static,
{
    type Reply = R;

    fn run(&self, call: &Call) -> Answer<R> {
        self(call, A::of(call), B::of(call))
    }

    fn inputs(schemas: &mut SchemaGenerator) -> Vec<Shape> {
        vec![A::shape(schemas), B::shape(schemas)]
    }
}
